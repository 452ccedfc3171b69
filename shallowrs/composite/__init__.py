"""One depth map from the depth maps of many scenes, and the change between two."""
