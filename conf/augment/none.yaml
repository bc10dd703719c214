# Train on the real beats alone.
{}
