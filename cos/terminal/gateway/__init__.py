"""The gateway's side of TR-03109-2. The profile `smgw` is personalised with it; users have `vcard.terminal.gateway`."""
