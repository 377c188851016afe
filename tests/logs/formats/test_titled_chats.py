"""LINE, KakaoTalk and Chatterino."""

import pytest

from compmech.errors import InputError

PAIR = [("Ann Lee", "2024-03-04T09:05:00Z", ["Bo"]), ("Bo", "2024-03-04T13:10:00Z", ["Ann Lee"])]


@pytest.mark.parametrize(
    ("title", "day", "morning", "afternoon"),
    [
        ("Chat history with Bo", "Mon, 03/04/2024", "9:05 AM", "1:10\u202fPM"),
        ("Chat history with Bo", "Mon, 04/03/2024", "09:05", "13:10"),
        ("Chat history with Bo", "Mon, 04/03/2567 BE", "09:05", "13:10"),
        ("Boとのトーク履歴", "2024/03/04(月)", "午前9:05", "午後1:10"),
        ("Boとのトーク履歴", "R6/03/04(月)", "9:05", "13:10"),
        ("與Bo的聊天記錄", "2024/03/04（一）", "上午09:05", "下午01:10"),
        ("ประวัติการแชทกับ Bo", "จ. 04/03/2567", "09:05", "13:10 น."),
        ("Bo님과의 대화", "2024. 3. 4. 월요일", "오전 9:05", "오후 1:10"),
        ("Riwayat obrolan dengan Bo", "Sen, 04/03/2024", "09.05", "13.10"),
    ],
)
def test_line_on_a_phone(read, title, day, morning, afternoon):
    found = read(
        f'[LINE] {title}\r\nSaved: 10:02\r\n\r\n{day}\r\n{morning}\tAnn Lee\t"plan\n2024/05/06\n10:00 dig"\r\n'
        f"{afternoon}\tBo\tyes\r\n{afternoon}\t\tBo unsent a message.\r\n{afternoon}\tBo\t☎ Missed call\r\n"
    )
    assert (found.posts, found.reasons, found.ignored) == (PAIR, [], 2)
    assert found.of_posts("community") == ["Bo", "Bo"]


def test_line_group_of_two_speakers_addresses_only_those_named(read):
    found = read("[LINE] Chat history in Plot\n\n2024/03/04(Mon)\n09:05\tAnn Lee\thi\n09:06\tBo\t@Ann Lee hi\n")
    assert found.mentions == [[], ["Ann Lee"]]


def test_line_dates_that_nothing_settles_are_refused(read):
    text = "[LINE] Chat history with Bo\n\n03/04/2024\n09:05\tBo\thi\n"
    with pytest.raises(InputError, match="ambiguous"):
        read(text)
    assert read(text, **{"input.date_order": "dmy"}).posts[0][1] == "2024-04-03T09:05:00Z"


def test_line_on_a_desktop_finds_where_names_end(read):
    found = read(
        "2024.03.04 Monday\n09:05 Ann Lee good morning\n09:06 Bo hello there\nand more\n09:07 Bo unsent a message.\n"
        "2024.03.05 Tuesday\n09:05 Ann Lee Stickers\n09:06 Bo fine\n"
    )
    assert [(post[0], post[2]) for post in found.posts] == [("Ann Lee", ["Bo"])] * 2 + [("Bo", ["Ann Lee"])] * 2
    assert any("desktop" in warning for warning in found.plan.warnings)


@pytest.mark.parametrize(
    "body",
    [
        "--------------- 2024년 3월 4일 월요일 ---------------\n[Ann Lee] [오전 9:05] a\nb\n[Bo] [오후 1:10] c",
        "--------------- Monday, March 4, 2024 ---------------\n[Ann Lee] [9:05 AM] a\nb\n[Bo] [13:10] c",
        "2024년 3월 4일 오전 9:05\n2024년 3월 4일 오전 9:05, Ann Lee : a\n[Cy] [오전 8:00] b\n"
        "2024년 3월 4일 오후 1:10, Bo : c",
        "2024년 3월 4일 월요일\n2024. 3. 4. 09:05, Ann Lee : a\n2024. 3. 4. 09:06: notice : x\n"
        "2024. 3. 4. 13:10, Bo : c",
        "Monday, March 4, 2024\nMar 4, 2024 at 9:05\u202fAM, Ann Lee : a\nMar 4, 2024 at 1:10 PM, Bo : c",
        "9:05am, March 4, 2024\n9:05am, March 4, 2024, Ann Lee : a\n1:10pm, March 4, 2024, Bo : c",
    ],
)
def test_kakaotalk(read, body):
    found = read(f"Bo 님과 카카오톡 대화\n저장한 날짜 : 2024-03-17 10:02:11\n\n{body}\n")
    assert (found.posts, found.reasons, found.of_posts("community")) == (PAIR, [], ["Bo", "Bo"])


def test_kakaotalk_on_a_mac(read):
    rows = 'Date,User,Message\n2024-03-04 09:05:00,"Ann Lee","a, ""b""\nc"\n2024-03-04 13:10:00,"Bo","d"\n'
    found = read({"KakaoTalk_Chat_Bo_2024-03-17-10-02-11.csv": rows})
    assert (found.posts, found.of_posts("community")) == (PAIR, ["Bo", "Bo"])
    group = read(rows + '2024-03-04 14:00:00,"Cy","Cy님이 들어왔습니다."\n')
    assert (group.mentions, group.ignored) == ([[], []], 1)


def test_chatterino(read):
    log = (
        "# Start logging at 2024-03-04 23:58:00 CET\n[23:58:01] connected\n[23:59:00]  ann: hi\n"
        "[23:59:30] Connection error: lost\n[23:59:40] ann: ann timed out cy for 7d. \n[00:01:00] 보 bo: @Ann hi\n"
    )
    found = read({"plot-2024-03-04.log": log})
    assert [post[:2] for post in found.posts] == [("ann", "2024-03-04T22:59:00Z"), ("bo", "2024-03-04T23:01:00Z")]
    assert (found.ignored, found.plan.warnings, found.of_posts("community")) == (3, [], ["plot", "plot"])
