"""Dot plots (Gibbs and McIntyre 1970), counted in pixels whose number does not depend on the sequences' lengths."""
