import pytest

from tests.logs.support import WHEN

POSTS = [("ann", WHEN, ["bo"]), ("bo", WHEN, [])]


@pytest.mark.parametrize("title", ["Posts,user,date", "Posts,user,date\n", '"Posts,user,date"', "user;time\nby hand"])
def test_a_title_with_the_words_of_a_header(read, title):
    found = read(f"{title}\nauthor,text,timestamp\nann,@bo hi,{WHEN}\nbo,hi,{WHEN}\n")
    assert (found.posts, found.reasons) == (POSTS, [])


def test_rows_above_a_second_header_are_not_a_title(read):
    found = read(f"user,time\nann,{WHEN}\nid,author,timestamp\n1,bo,{WHEN}\n")
    assert (len(found.posts), len(found.reasons)) == (1, 2)


@pytest.mark.parametrize("header", ['"author,timestamp,text"', "author,timestamp,text"])
@pytest.mark.parametrize("text", ["@bo hi", '""hi, @bo""', '""hi,\n@bo""', '""hi,"\nall\n"and, @bo""'])
def test_lines_quoted_whole(read, header, text):
    found = read(f'{header}\n"ann,{WHEN},{text}"\n"bo,{WHEN},hi"\n')
    assert (found.posts, found.reasons) == (POSTS, [])
