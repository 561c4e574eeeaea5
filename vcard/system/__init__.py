"""What vcard needs of the machine it runs on: threads, sockets, a workspace, and text that is safe on its terminal."""
