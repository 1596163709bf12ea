"""`validate`: a formula, ours or a user's, against simulation over a grid."""
