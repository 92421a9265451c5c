"""What an arc is: an HMM, a CTC token, a frame or a symbol."""
