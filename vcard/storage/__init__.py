"""What vcard keeps in files and reads from them."""
