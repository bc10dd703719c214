# Keep every feature.
{}
