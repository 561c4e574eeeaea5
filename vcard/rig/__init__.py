"""The test rig: slots that hold cards, with faults and recorded exchanges, in this process or behind pcscd."""
