"""Notices that an export marks by their wording alone, in the languages that are known to the reader."""

import re

_USER = (
    "user|nutzer(?:/?in)?|gebruiker|användare|bruger|bruker|utilisateur|usuari[oa]|usuário|utilizador|utente"
    "|użytkownik|пользователь|pengguna|kullanıcısı|用户|用戶|ユーザー|사용자"
)
_MESSAGE = (
    "message|nachricht|mensaje|mensagem|messaggio|bericht|meddelande|besked|melding|viesti|wiadomoś|mesaj|pesan"
    "|сообщени|повідомлення|メッセージ|消息|訊息|메시지|رسالة|הודעה|मैसेज"
)
_DELETED = (
    "deleted|gelöscht|elimin|borr[aó]|supprim|apag|verwijderd|rader|slettet|poist|usun|silindi|sildiniz|șters|hapus"
    "|удал|видал|削除|删除|刪除|삭제|حذف|נמחק|מחקת|डिलीट"
)
_OMITTED = "omitted|weggelassen|omitid[oa]|omise?|absente?|omess[oa]|ocultad[oa]|weggelaten|отсутствует"
_EMOJI = r"[\u2190-\u2bff\U0001f000-\U0001faff][^\w\s]{0,10}"

# All deleted accounts share one name, in the language of the download.
META_DELETED_ACCOUNT = re.compile(
    rf"(?i)|(?:facebook|instagram)[ -]?(?:{_USER})|(?:{_USER}) (?:d[eoi] |d.)?(?:facebook|instagram)a?"
)
_LIKE = re.compile(
    r"(?i)(?:liked a message|(?:le|te) (?:gustó|ha gustado) un mensaje|curtiu uma mensagem|gostou de uma mensagem"
    r"|a(?:vez)? aimé un message|gefällt eine nachricht|hat eine nachricht (?:geliked|mit .gefällt mir. markiert)"
    r"|ha messo .?mi piace.? a un messaggio|vindt een bericht leuk|gillade ett meddelande|polubił\S* wiadomość"
    r"|bir mesajı beğendi|menyukai (?:sebuah )?pesan|(?:по)?нрави(?:тся|лось) сообщение)\.?"
)
# An emoji between "reacted" and "your message". Whatever the verb, Meta ends the line with a space.
_REACTED = "reacted|reaccion|reagi|réagi|reageer|reager|zareagowa|отреагир|bereaksi"
_REACTION = re.compile(
    rf"(?i)(?:ha |a )?(?:{_REACTED})\S* (?:\w+ )?\S{{1,12}} \w+ \w+ (?:{_MESSAGE})\w*\.? ?"
    rf"|hat mit \S{{1,12}} auf \w+ nachricht reagiert\.? ?|[^\n]{{2,40}} {_EMOJI} (?:\w+ ){{1,3}}(?:{_MESSAGE})\w* "
)
# These follow the first name of whoever acted, or "You".
_ACTION = re.compile(
    r"(?:.{1,80} )?(?:[Rr]eacted .{1,12} to your message|(?:added|removed) .{1,200} (?:to|from) the (?:group|chat)"
    r"|(?<=. )(?:left|joined|created) the (?:group|chat|call|video (?:call|chat))|named the group .*"
    r"|changed the (?:group photo|theme to .*)|set (?:the nickname for|your nickname to) .*"
    r"|set (?:his|her|their|your) own nickname to .*|set the (?:emoji|quick reaction) to .*|created a poll: .*"
    r"|voted for .* in the poll|(?<=. )(?:liked|pinned|unpinned) a message"
    r"|(?<=. )started an? (?:audio |video )?(?:call|chat)"
    r"|hat (?:die Gruppe verlassen|.{1,200} (?:zur Gruppe hinzugefügt|aus der Gruppe entfernt))"
    r"|(?:abandonó el|salió del|agregó a .{1,200} al|añadió a .{1,200} al|saiu do|adicionou .{1,200} ao) grupo"
    r"|a (?:quitté le|ajouté .{1,200} au) groupe|ha (?:abbandonato il|aggiunto .{1,200} al) gruppo)\.? ?"
)

WHATSAPP_CALL = re.compile(
    r"(?i)\u200e?(?:missed (?:group )?(?:voice|video) call|verpasster (?:gruppen-)?(?:sprach|video)anruf"
    r"|(?:video)?llamada (?:de voz )?perdida|(?:chamada|ligação) de (?:voz|vídeo) perdida|appel (?:vocal|vidéo) manqué"
    r"|(?:chiamata vocale|videochiamata) persa|gemiste (?:spraak|video-?)oproep|пропущенный (?:аудио|видео)звонок)$"
    r"|\u200e(?:\w+ ){0,2}(?:(?:voice|video) call|(?:sprach|video)anruf|(?:video)?llamada|(?:chamada|ligação) de v\w+"
    r"|appel (?:vocal|vidéo)|(?:video)?chiamata|(?:spraak|video-?)oproep|(?:аудио|видео)звонок)\b"
)
_PLACEHOLDER = re.compile(rf"(?i)\b(?:{_OMITTED})\b|^(?=.{{0,70}}$)(?=.*(?:{_DELETED})).*(?:{_MESSAGE})")


def is_meta_notice(text: str, sender: str) -> bool:
    """Whether a message of Messenger or Instagram only reports a like, a reaction or a change to the chat."""
    if len(text) > 500:
        return False
    subjects = (sender, *sender.split()[:1])
    if text.startswith(("You ", *subjects)) and _ACTION.fullmatch(text):
        return True
    openings = ("", *(f"{word}{name} " for name in subjects for word in ("", "A ")))
    predicates = (text.removeprefix(opening) for opening in openings if text.startswith(opening))
    return any(_LIKE.fullmatch(rest) or _REACTION.fullmatch(rest) for rest in predicates)


def is_placeholder(line: str) -> bool:
    """Whether WhatsApp wrote the line in place of a deleted message, or of a picture that was not exported."""
    return bool(_PLACEHOLDER.search(line))
