"""The photo, video or camera under the map."""
