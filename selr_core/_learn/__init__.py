"""All that the Learn page computes, draws and says."""
