"""Any file, packed or not, as rows of text cells."""
