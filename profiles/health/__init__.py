"""What the health cards share: roles, settings, certificates, and the objects that every root folder has."""
