"""The words that files use: for columns, for values that are not there, and for occupancy."""

import re
import unicodedata
from functools import lru_cache

# Earlier words win over later ones. A header also matches with "id", "no", "编号" and the like added.
_NAMES = {
    "polyline": "polyline",
    "path": "path trajectory sequence seq route 路径 轨迹 序列 组合",
    "lon": "longitude lon lng long 经度 x jd easting xcoord xcoordinate coordx xutm utmx utme posx "
    "xpos gpsx rechtswert x坐标",
    "lat": "latitude lat 纬度 y wd northing ycoord ycoordinate coordy yutm utmy utmn posy ypos gpsy "
    "hochwert y坐标",
    "time": "timestamp datetime passtime passagetime time 过车时间 通过时间 经过时间 通行时间 抓拍时间 "
    "记录时间 定位时间 时间 时间戳 时刻 ts epoch unix unixtime utc when seen gcsj jgsj zeit uhrzeit "
    "hora heure",
    "date": "date day 日期 datum fecha",
    "trip": "trip trajectory traj journey ride 轨迹 行程 订单 trackid trackno orderid orderno",
    "occupancy": "occupancy occupied hired 载客状态 载客 是否载客 空重车 空重状态 重车 营运状态",
    "object": "plate licenseplate licenceplate numberplate 车牌 号牌 vehicle veh taxi cab object 车辆 出租车 "
    "car registration reg vrm vrn license licence vin truck bus hphm cph kennzeichen matricula driver "
    "司机 user uid mmsi vessel bike bicycle scooter participant person",
    "location": "location camera cam site gantry checkpoint 卡口 门架 收费站 点位 摄像头 相机 路口 站点 "
    "地点 位置 station detector loc intersection junction place gate toll stop node kkbh kamera",
    "name": "name 名称 label title description",
}
# These name a role only if no better column does and the values fit.
_LOOSE_NAMES = {
    "occupancy": "status state passenger passengers fare busy flag 状态 车辆状态",
    "location": "device sensor reader 设备 cell zone",
    "object": "mac macaddress deviceaddress device tracker unit tag imei 设备 终端 id",
}
_ID_WORDS = "id ids identifier uuid uid no nr num number code key ref 编号 号码 编码 代码 号 标识"
_NAME_WORDS = "name label 名称 名"
# With one of these, a header is about the vehicle or the place and does not identify it.
_ATTRIBUTES = re.compile(
    r"\b(type|class|colou?r|speed|make|model|brand|confidence|count|length|direction|lane|zone|duration|"
    r"distance|status|state|category|kind|of week|seq|sequence|country)\b|"
    r"类型|颜色|种类|速度|品牌|方向|车型|状态|时长"
)
# With one of these, many vehicles and trips share the column's values.
_SHARED = re.compile(
    r"\b(route|line|pattern|headsign|operator|agency|company|origin|destination|purpose|mode)\b|线路|公司"
)
_DATE_PARTS = {
    "year": "year yr yyyy 年 年份 jahr ano annee",
    "month": "month mon 月 月份 monat mes mois",
    "day": "day dd dayofmonth 日 tag dia jour",
    "hour": "hour hr hh 时 小时 stunde hora heure",
    "minute": "minute min 分 分钟 minuto",
    "second": "second sec ss 秒 sekunde segundo seconde",
}
_TRIP_ENDS = {
    "start": r"\b(start|begin|orig|pick ?up|pu ?loc|from|entry|depart|source|board|(o|en|in)\b)|"
    r"入口|起点|上车|开始|出发",
    "end": r"\b(end|finish|dest|drop ?off|do ?loc|exit|arriv|stop ?time|alight|(to|d|ex|out)\b)|"
    r"出口|终点|下车|结束|到达",
}
# With one of these, a time column says when the record reached the database.
_FILING = re.compile(
    r"upload|insert|creat|updat|modif|receiv|server|import|export|process|sync|ingest|入库|上传|创建|更新|接收|写入"
)

PLACEHOLDERS = (
    "n/a", "na", "n.a.", "#n/a", "<na>", "nan", "nat", "null", "(null)", "\\n", "none", "nil", "missing",
    "(blank)", "undefined", "unknown", "other", "unread", "unreadable", "unrecognized", "unrecognised",
    "unidentified", "#value!", "#ref!", "-1", "未悬挂", "未悬挂号牌", "未上牌", "不详", "未知车牌",
    "其他", "其它", "未识别", "未知", "无", "空", "无牌", "无车牌", "无牌车", "无号牌", "无法识别",
    "未检测", "车牌未识别", "识别失败",
)  # fmt: skip
"""Compared without case. A cell that is empty or all punctuation, such as ——, is a placeholder too."""

PLACEHOLDER_PHRASE = (
    r"(no|not|unknown|unread|unreadable|invalid)[ _-]?"
    r"(plate|read|readable|recogni[sz]ed|detected|available|vehicle|camera|location|data)|x{5,}"
)

OCCUPIED = (
    "1", "1.0", "true", "t", "yes", "y", "occupied", "hired", "busy", "with passenger",
    "重车", "载客", "重", "是",
)  # fmt: skip
VACANT = (
    "0", "0.0", "false", "f", "no", "n", "vacant", "empty", "free", "unoccupied", "available", "for hire",
    "空车", "空载", "空", "否",
)  # fmt: skip
BARE_FLAGS = ("0", "1", "0.0", "1.0", "true", "false", "t", "f", "yes", "no", "y", "n", "是", "否")
"""Those of the above that do not say what is true or false."""

CHINESE_PLATE = r"[京津沪渝冀豫云辽黑湘皖鲁新苏浙赣鄂桂甘晋蒙陕吉闽贵粤青藏川宁琼][A-Z][ ·]?[A-Z\d]{4,6}"
WKT_LINE = r"(?i)\s*(SRID=\d+;)?(MULTI)?LINESTRING"

FOOTER = re.compile(
    r"(grand |sub)?totals?\b|sum\b|count\b|end of\b|exported\b|generated\b|printed\b|source\b|notes?\b|"
    r"page \d|\(?[\d,]+ (rows?|records?)\b|合计|总计|共计|共\s*\d|制表|导出|备注",
    re.IGNORECASE,
)


def header_words(header: str) -> list[str]:
    """ "VehicleID (raw)" as ["vehicle", "id", "raw"]."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", unicodedata.normalize("NFKC", header))
    plain = "".join(c for c in unicodedata.normalize("NFKD", spaced) if not unicodedata.combining(c))
    return re.findall(r"[a-z]+|\d+|[^\W\da-z_]+", plain.casefold())


@lru_cache(maxsize=4096)
def name_score(header: str, role: str) -> float:
    """How well a header names a role: over 2 exactly, over 1 in part, over 0 loosely, else 0."""
    words = header_words(header[:100])
    joined = "".join(words)
    names = _NAMES[role].split()
    endings = ["", *_ID_WORDS.split()] if role in ("object", "location", "trip") else [""]
    for rank, name in enumerate(names):
        if joined.startswith(name) and joined[len(name) :] in endings:
            return 3 - rank / 100
    if not _is_about(words, role):
        for rank, name in enumerate(names):
            within = (len(name) > 4 or not name.isascii() or name in ("time", "date")) and name in joined
            if within or (name in words and len(name) > 2):
                is_name = role != "name" and joined.endswith(tuple(_NAME_WORDS.split()))
                return (1.5 if is_name else 2) - rank / 100
    for rank, name in enumerate(_LOOSE_NAMES.get(role, "").split()):
        if joined.startswith(name) and joined[len(name) :] in endings:
            return 1 - rank / 100
    return 0


def _is_about(words: list[str], role: str) -> bool:
    """Whether a header that mentions the role tells something about it, as trip_headsign does."""
    spaced = " ".join(words)
    if role == "trip" and words:
        endings = (*_ID_WORDS.split(), *_NAMES["trip"].split())
        is_id = words[-1] in endings if spaced.isascii() else spaced.endswith(endings)
        if not (is_id or "id" in words):
            return True
    if role in ("object", "trip") and _SHARED.search(spaced):
        return True
    return role != "path" and _ATTRIBUTES.search(spaced) is not None


def names_a_role(header: str) -> bool:
    return any(name_score(header, role) > 1 for role in _NAMES if role != "path")


def is_shared(header: str) -> bool:
    """A route, an operator and the like: never a vehicle."""
    return _SHARED.search(" ".join(header_words(header))) is not None


@lru_cache(maxsize=4096)
def date_part(header: str) -> tuple[str, str] | None:
    """For "pickup_year", ("pickup", "year"): whose date it is, and which part of it."""
    words = header_words(header[:100]) or [""]
    for owner, word in (("", "".join(words)), (" ".join(words[:-1]), words[-1])):
        for part, names in _DATE_PARTS.items():
            if {word, word.removesuffix("s")} & set(names.split()):
                return owner, part
    return None


def trip_end(header: str) -> str | None:
    """ "start" or "end", if the column is about one end of a trip."""
    spaced = " ".join(header_words(header[:100]))
    return next((end for end, pattern in _TRIP_ENDS.items() if re.search(pattern, spaced)), None)


def is_attribute(header: str) -> bool:
    return _ATTRIBUTES.search(" ".join(header_words(header))) is not None


def says_occupancy(header: str) -> bool:
    """A bare "status" or "flag" could be about anything."""
    return name_score(header, "occupancy") > 1 or bool(re.search("passenger|fare|busy", header.casefold()))


def is_filing_time(header: str) -> bool:
    return _FILING.search(header.casefold()) is not None


def says_utc(header: str) -> bool:
    """With an offset, as in "Time (UTC+8)", the column holds the local time."""
    return bool({"utc", "gmt"} & set(header_words(header))) and not re.search(
        r"(?i)(utc|gmt) ?[-+]0?[1-9]", header
    )


def is_placeholder(cell: str) -> bool:
    word = cell.strip().casefold()
    return (
        word in PLACEHOLDERS
        or not any(map(str.isalnum, word))
        or bool(re.fullmatch(PLACEHOLDER_PHRASE, word))
    )
