# No label of a test record is revealed.
{}
