"""Made-up files in the layouts of Japan's grid companies."""

import io
from datetime import time

import xlsxwriter

from feedermarket.tasks.cases.timeline import dates


def load_mw(hour):
    return 3000 + 10 * hour


def _hours(first, last):
    return [(day, hour) for day in dates(first, last) for hour in range(24)]


def _text(heading, rows):
    return "\r\n".join([*heading, *rows, ""]).encode("cp932")


def _hourly(heading, first, last):
    return _text(
        heading, [f"{day:%Y/%m/%d},{hour}:00,{load_mw(hour)},0" for day, hour in _hours(first, last)]
    )


def hokuriku(first, last):
    return _hourly([",,エリア需要,原子力", "DATE,TIME,MWh,MWh"], first, last)


def chugoku(first, last):
    return _hourly(["需給実績,,,", ",,需要実績(MWh),供給実績(MWh)", "DATE,TIME,需要,原子力"], first, last)


def kyushu(first, last):
    rows = [f"{day:%Y/%m/%d} {hour}:00,{load_mw(hour)},0" for day, hour in _hours(first, last)]
    return _text(["DATE_TIME,エリア需要〔MWh〕,原子力〔MWh〕"], rows)


def shikoku(first, last):
    stream = io.BytesIO()
    with xlsxwriter.Workbook(stream, {"in_memory": True}) as book:
        sheet = book.add_worksheet()
        as_date, as_time = (book.add_format({"num_format": form}) for form in ("yyyy/m/d", "h:mm"))
        sheet.write(5, 4, "（単位：万ｋW）")
        sheet.write_row(6, 0, ["DATE", "TIME", "エリア需要", "供給力"])
        sheet.write_row(7, 3, ["原子力", "太陽光"])
        sheet.write(8, 4, "実績")
        for row, (day, hour) in enumerate(_hours(first, last), 9):
            sheet.write_datetime(row, 0, day, as_date)
            sheet.write_datetime(row, 1, time(hour), as_time)
            sheet.write_row(row, 2, [load_mw(hour) / 10, 0, "－"])
        sheet.write(row + 1, 0, "※端数処理のため合計が合わない場合があります")
    return stream.getvalue()


def hokkaido_day(first, last):
    heading = [f"{last:%Y/%m/%d} 23:59 UPDATE", ",,,供給力", "年月日,時刻,エリア需要,原子力", "－,－,MW,MW"]
    rows = [
        f"{day:%Y/%m/%d},{span},{load_mw(hour)},0"
        for day, hour in _hours(first, last)
        for span in (f"{hour}:00～{hour}:30", f"{hour}:30～{hour + 1}:00")
    ]
    return _text(heading, rows)


def month(first, last):
    rows = [
        f"{day:%Y/%m/%d},{hour}:{minute},{load_mw(hour)},0"
        for day, hour in _hours(first, last)
        for minute in ("00", "30")
    ]
    return _text(["単位[MW平均],,,供給力", "DATE,TIME,エリア需要,原子力"], rows)
