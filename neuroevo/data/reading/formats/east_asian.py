"""Telling East Asian code pages apart, where a header of two characters is all the evidence.

Most pairs of bytes are valid in several of them. But only the right one gives everyday
characters, and above all those that the heads of tables are made of.
"""

import re
from collections.abc import Sequence
from statistics import fmean

_SHARED = (
    "日期年月分秒週周曜度季店品名商客人口数量金利益率平均最高低大小中上下入出来水位流雨降温湿力用使"
    "生在合全部前后午休祝天候晴雪有無否是件台本回者行政地域市区村県京北南西海山川河工作目的值成交收支"
    "外内民公文化新定格元存注号番次料理能源消耗需要供求加重面食油酒茶肉米果物保安道路通信病院患感染"
)
_JAPANESE = _SHARED + (
    "付時間刻売販個額価単気電風速圧測観舗数計総費産庫実績予約受発荷来場車両値段種類別項備考東阪"
    "円税込仕粗収益乗利着終始株為替指照射積深濃残業務員稼働曇祭特広告"
)
_SIMPLIFIED = _SHARED + (
    "时间销售额价单气电风速压测观门计总费产库实预订发货场车辆种类别项备东负荷功径营业访问户盘开"
    "涨跌指浓节假促活动份编码称省城网点浏览笔润资据星员运输旅游质污阴"
)
_TRADITIONAL = _SHARED + (
    "時間銷售額價單氣電風速壓測觀門計總費產庫實預訂發貨場車輛種類別項備註東負載功營業訪問戶盤開"
    "漲跌指濃節假促活動份編碼稱縣城網點瀏覽筆潤資據星員運輸旅遊質污陰數溫濕來區號後內臺"
)
_KOREAN = (
    "날짜일자시간년연월주분기도매출판량수액금가격단온습강우전력사용소비생산재고문객방인원건점포장상"
    "품명지역평균최저합계총유입위풍속압측정값요휴공행할예아니오서울부대구종거래익영업발번호코드목류"
    "실적이승차하통교농미세먼확진환율망접회없음있여준처리급배송물쿠폰"
)
# For each: the codes of its everyday characters (level 1 of its standard), and those of tables.
_CODE_PAGES = {
    "cp932": (((0x8140, 0x8396), (0x889F, 0x9872)), _JAPANESE),
    "gbk": (((0xA1A1, 0xA3FE), (0xB0A1, 0xD7F9)), _SIMPLIFIED),
    "cp949": (((0xA1A1, 0xA3FE), (0xA7A1, 0xA7EF), (0xB0A1, 0xC8FE)), _KOREAN),
    "cp950": (((0xA140, 0xA2FE), (0xA440, 0xC67E)), _TRADITIONAL),
    "euc_jp": (((0xA1A1, 0xA5F6), (0xB0A1, 0xCFD3)), _JAPANESE),
}


def code_page_of_names(head: bytes, names: Sequence[str]) -> str | None:
    """The one in which the file has a column that the user named. It may be valid UTF-8 too."""
    for name in names:
        if len(name) > 1 and max(name) >= "\u3040" and name.encode(errors="replace") not in head:
            for encoding in _CODE_PAGES:
                text = head.decode(encoding, errors="replace")[:-1]
                if name in text and "\ufffd" not in text:
                    return encoding
    return None


def east_asian_code_page(head: bytes) -> str | None:
    scores = {}
    for encoding, (ranges, usual) in _CODE_PAGES.items():
        text = head.decode(encoding, errors="replace")[:-1]  # the last may be cut in two
        words = set(re.findall(r"[^\x00-\x7f]+", text))
        letters = set("".join(words))
        if not letters or "\ufffd" in letters:
            continue
        codes = [int.from_bytes(letter.encode(encoding, "replace"), "big") for letter in letters]
        everyday = fmean([any(low <= c <= high for low, high in ranges) for c in codes])
        kana = encoding in ("cp932", "euc_jp")
        known = fmean(
            [c in usual or (kana and "ぁ" <= c <= "ー") or "０" <= c <= "９" for c in letters]
        )
        # An accented letter and the one after it may make one character, but seldom two.
        if len(letters) > 1 and everyday >= 0.85 and known >= (0.3 if len(letters) > 4 else 0.5):
            scores[encoding] = everyday + known
        elif encoding == "cp932" and everyday == 1 and max(map(len, words)) > 1:
            scores[encoding] = everyday  # its first bytes are letters in no other code page
    return max(scores, key=lambda encoding: scores[encoding], default=None)
