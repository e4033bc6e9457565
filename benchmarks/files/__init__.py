"""Are problem files read rightly?"""
