"""What each card is: object trees, access rules, personalisation and the test PKI."""
