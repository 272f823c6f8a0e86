"""One Viewer for each tab."""
