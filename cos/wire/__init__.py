"""What travels between terminal and card: APDUs, status words and BER-TLV."""
