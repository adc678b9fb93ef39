"""What surrounds the plots: the menus, the panels' places, the banner and the transport."""
