"""MCP73831: a single-cell linear charger whose one pin is driven high when done."""

from chargefw.chips import charger, mcp7383x

MCP73831 = mcp7383x.make("mcp73831", stat_when_done=charger.CHRG_HIGH)
