# The positions in the reference annotations.
{}
