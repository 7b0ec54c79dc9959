"""The quick ladder, on which thousands of one band's candidates climb in milliseconds each.

It gives no verdict. It drops the candidates whose 2F does not grow, and says where the rest peak.
"""
