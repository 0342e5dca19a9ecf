import pytest

from faultcli.records import clean_text, decode_text


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        *[("Подстанция 东线 São", encoding) for encoding in ("utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32")],
        ("220kV线路", "gbk"),
        ("A相电流", "gbk"),
        ("南山变电站,1号主变", "gbk"),
        ("ПС Южная,Ток фазы А", "cp1251"),
        ("ЮЖНАЯ1,ПУСК", "cp1251"),
        ("Ia,Iв,Ic", "cp1251"),
        ("Ua,кВ", "cp1251"),
        ("Подстанция Южная,пуск защиты", "cp866"),
        ("変電所,送電線トリップ", "cp932"),
        ("SUBESTAÇÃO", "latin-1"),
        ("Süd,Auslösung,°C", "latin-1"),
        ("Départ à Orléans", "latin-1"),
    ],
)
def test_encodings(text, encoding):
    text = f"{text},1999\r\n6,6A,0D\r\n" + "1,IA,A,,A,1,0,0,-99,99,1,1,P\r\n" * 6
    assert decode_text(text.encode(encoding)) == text


def test_a_name_cut_inside_a_character():
    assert decode_text("Подстанция Южная".encode()[:-1] + b",1999").startswith("Подстанция Южна")


def test_cleaning():
    assert clean_text(" a\x1b[2J\x9b1mb\tc\x00\u202ed\x1b]8;;x\x1b\\ ") == "ab cd"
