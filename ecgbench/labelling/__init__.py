"""Label a user's recordings with a trained model, and write the labels and a page about them."""
