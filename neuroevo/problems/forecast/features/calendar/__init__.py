"""What the calendar does to a series: holidays, dates that stand out, closed times, the clock.

days.py        the kinds of day, and the days that a step holds
clock.py       the local clock's changes
effects.py     the effects of those days, to take out of a series and put back in a forecast
estimation.py  finds them in some rows
countries.py   a country's holidays, and which country a series keeps
"""
