"""From many scenes of one coast to one depth map."""
