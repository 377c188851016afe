"""A corpus of Cornell's ConvoKit. Older corpora say `user` for `speaker`, and `root` for `conversation_id`.

- A post is an utterance. It mentions each @name, and has the parent that it replies to.
- The thread is the conversation, and the community the subreddit.
"""

from compmech.logs.formats.base import Context, Format, Post, SideFiles, at, handles_in


def _recognizes(record: dict) -> bool:
    keys = record.keys()
    has_speaker = {"speaker", "conversation_id"} <= keys or {"user", "root"} <= keys
    return (
        has_speaker and {"id", "timestamp"} <= keys and bool(keys & {"reply-to", "reply_to"}) and "mentions" not in keys
    )


def _read(utterance: dict, context: Context) -> list[Post]:
    post = Post(
        user_id=utterance.get("speaker", utterance.get("user")),
        timestamp=utterance.get("timestamp"),
        post_id=utterance.get("id"),
        parent_id=utterance.get("reply-to", utterance.get("reply_to")),
        thread_id=utterance.get("conversation_id", utterance.get("root")),
        community=at(utterance, "meta", "subreddit"),
        mentions=handles_in(utterance.get("text")),
    )
    return [post]


_SIDE_FILES = r"(?:speakers|users|conversations|corpus|index)\.json(?:\.\w+)?|(?:info|vectors|vect_info)\.[^/]+"
FORMAT = Format("convokit", _recognizes, _read, side_files=(SideFiles(r"utterances\.jsonl?(?:\.\w+)?", _SIDE_FILES),))
