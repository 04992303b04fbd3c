"""MCP73832: the MCP73831 with an open drain, which it releases when done."""

from chargefw.chips import mcp7383x

MCP73832 = mcp7383x.make("mcp73832", stat_when_done=0)
