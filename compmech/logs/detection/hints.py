"""What a column's name hints at, in several languages. A hint only chooses among columns whose values fit."""

import functools
import re
from enum import Enum

from compmech.logs.layout import Field


class Hint(Enum):
    """Each value lists whole words. One in a script without spaces may stand anywhere in the name."""

    AUTHOR = (
        "user users author handle sender from poster commenter commentator commentor owner speaker creator writer "
        "reviewer nick nickname username uname screenname login profile member actor uid userid authorid chatter by "
        "pseudo usuario usuário autor autore auteur utilisateur utente benutzer nutzer verfasser gebruiker "
        "użytkownik kullanıcı yazar pengguna penulis akun автор пользователь отправитель ник ผู้ใช้ "
        "用户 用戶 作者 昵称 暱稱 评论者 评论人 評論者 留言者 发布者 发送者 博主 投稿者 ユーザー 名前 "
        "작성자 닉네임 사용자 유저 글쓴이"
    )
    NAME = "name nombre nome nom nama имя 名称 姓名 이름"
    TIME = (
        "time date datetime timestamp created create published posted sent ctime ts utc epoch at on fecha hora data "
        "datum zeit heure waktu tanggal tarih дата время 时间 時間 日期 日時 날짜 시간 일시 작성일"
    )
    TEXT = (
        "text content body message msg comment comments reply review caption desc texto comentario comentário mensaje "
        "commentaire kommentar inhalt komentar isi yorum текст комментарий сообщение "
        "内容 內容 正文 本文 コメント 내용 댓글"
    )
    ID = "id ids uid guid uuid pk cid rpid mid 编号 編號 标识号 标识符"
    PARENT = "parent padre pai родитель 父 上级 上級 親 부모 상위"
    COMMENT = (
        "comment commenter comments 评论 評論 留言 コメント 댓글"  # and so not of the post or video that it is under
    )
    LATER = (  # a time other than that of posting
        "update updated edit edited modified modify last latest deleted crawl crawled scrape scraped fetch fetched "
        "retrieved collected collection extracted download downloaded insert inserted ingested processed expires join "
        "joined registered registration birth 更新 修改 采集 爬取 抓取 注册 수정 수집"
    )
    OTHER = (  # someone or something else
        "to reply replied replying parent root quote quoted retweet retweeted repost reposted shared forward forwarded "
        "fwd original referenced mention mentions mentioned target recipient receiver tagged pinned 回复 回覆 被 父"
    )
    TRAIT = (  # of a person or a post
        "count counts num number total followers following friends fans likes like score karma reputation avatar image "
        "img pic picture photo thumbnail icon url link href verified is has location city country region ip level rank "
        "badge badges flair gender sex age bio description signature sign type role color agent association status "
        "language lang title label sentiment 数 头像 等级 性别 属地 地区 签名 简介 链接 主页 认证 标题"
    )


_WORD = re.compile(r"[A-Z]+(?![a-z])|[^\W\d_][^\W\dA-Z_]*")
_WORDS = {hint: frozenset(hint.value.split()) for hint in Hint}
_UNSPACED = {hint: [word for word in words if word[0] >= "\u0e00"] for hint, words in _WORDS.items()}


@functools.lru_cache(2**12)
def hints_in(field: Field) -> frozenset[Hint]:
    """
    >>> [sorted(hint.name for hint in hints_in((name,))) for name in ("createTimeISO", "评论者ID", "replyToUser")]
    [['TIME'], ['AUTHOR', 'COMMENT', 'ID'], ['AUTHOR', 'OTHER', 'TEXT']]
    """
    name = " ".join(field)
    words = {word.lower() for word in _WORD.findall(re.sub(r"(?<=[^\0-\u0dff])(?=[A-Za-z])", " ", name))}
    return frozenset(hint for hint in Hint if words & _WORDS[hint] or any(word in name for word in _UNSPACED[hint]))
