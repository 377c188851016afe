"""What a study tells its reader. Each folder imports only those before it.

view/      the stored tables as plain numbers and sentences, shared by the summary, the report and an author's page
drawing/   those as Matplotlib panels
page/      the blocks that a page is made of, and their HTML
sections/  one file for each section of a page
"""
