"""The test rig: slots that hold cards, with faults and recorded exchanges."""
