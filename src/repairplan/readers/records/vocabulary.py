"""The words in which records usually head their columns and mark their rows. The output says how each was taken."""

from __future__ import annotations

import re

_ID = r"(_?(no|nr|number|num|id|code|ref|ref_no|name|nummer))?"
_OF = r"((nr|numer|no|n|номер|код|наименование|найменування|назва|nazwa|kod)_)?"
_DATE = r"(date|datum|data|дата|fecha|datetime|timestamp|dátum|datums|kuupäev|päivä|dato|tarih|日期)"
_ENDED = (
    r"(clos|complet|finish|end|out|zako|zamk|закр|оконч|заверш|закінч|abschl|fertig|fin|cierre|clôt|chius|ukon|pabaig"
    r"|beig|lezár|befejez|lõp)"
)

# Headings by role, spelt as keys.
HEADINGS = {
    "time": r"life|lifetime|age|time_to_failure|ttf|hours|czas|zeit|час|время|наработка|напрацювання",
    "failed": r"failure|fail|awaria|ausfall|ausgefallen|отказ|відмова|panne|fallo|porucha",
    "censored": r"(is_|right_)?censor(ed)?|suspended|suspension|(still_)?running|survived|zensiert",
    "count": r"n|counts|freq|frequency|qty|quantity|number|(number|no)_of_(units|machines)|anzahl|ilość|liczba|počet"
    r"|количество|кол_во|кількість|nombre|cantidad",
    "entry": r"entry_(age|time)|age_at_entry|entered",
    "time_from": r"last_inspection|last_seen_good|last_ok",
    "machine": r"(machine|vehicle|asset|bus|truck|tail|aircraft|fleet|serial|registration|reg|vin|(licen[cs]e_)?plate"
    rf"|fahrzeug|maschine|wagen){_ID}|(unit|equipment)_(no|nr|number|id)|{_OF}(pojazdu?|maszyn[ay]|машин[аиы])"
    r"|n(ume)?r_(rej\w*|boczny|taborowy)|kennzeichen|véhicule|immatriculation|vehículo|máquina|matrícula|veicolo|targa"
    r"|vozidlo|stroj|spz|kenteken|transporto_priemonė|автомобил[ья]|автомобіль|автобус"
    r"|valst\w*_n(ume)?r(is)?|transportlīdzeklis|sõiduk|rendszám|jármű|fordon|ajoneuvo|voertuig|vehicul|plaka|车辆"
    r"|(борт|гос|держ|гараж|инв|інв|реєстр|регистр)\w*_?номер",
    "meter": r"(\w+_)?(odometer|odo|mileage|meter|hourmeter|przebieg|licznik\w*|kilometerstand|km_stand|tachostand"
    r"|zählerstand|kilométrage|kilometraje|compteur|odómetro|chilometraggio|tachometru?|rida|пробег|пробіг|одометр\w*"
    r"|спидометр\w*|спідометр\w*)(_\w+)?|(counter|meter|km)_?reading|km|км|miles|kilómetros"
    r"|(engine|operating|running)_hours|smu|betriebsstunden|мото(часы|години)|motogodziny"
    r"|nobraukums|läbisõit|km_?óra\w*|mätarställning|mittarilukema|kilometraj|里程",
    "closed": rf"(\w+_)?{_DATE}_(\w+_)?{_ENDED}\w*|(\w+_)?{_ENDED}\w*?_?{_DATE}|actfinish"
    r"|(completed|finished|closed)(_on|_at)?",
    "date": rf"(\w+_)?{_DATE}(_\w+)?|(opened|reported|created|issued)(_on|_at)?|month|period|week|\w+datum"
    r"|(report|open|start|issue|posting|trans)date|monat|miesiąc|měsíc|mois|mes|месяц|місяць",
    "year": r"fy|yr|jahr|rok|année|año|anno|год|рік",
    "item": rf"(item|part|component|assembly|material|sku|nsn|article|artikel|(ersatz|bau)?teile?){_ID}"
    r"|stock_(no|code|number)|baugruppe|indeks|pièce|organe|pieza|repuesto|componente|ricambio|díl|detalė|onderdeel"
    rf"|{_OF}(część|części|podzesp\w+|детал[ьиі]|запчаст\w+|агрегат[ау]?|уз(ел|ла)|вуз(ол|ла))|номенклатура|артикул"
    r"|наименование|найменування|mazgas|detaļa|varuosa|alkatrész|reservdel|varaosa|piesă|parça|部件",
    "quantity": r"(qty|quantity|units)(_issued|_used)?|issued(_qty|_quantity)?|issues|demand|usage|consumption"
    r"|(menge|anzahl|verbrauch|ilość|wydano|rozchód|množství|kiekis|quantité|cantidad|quantità|количество|кол_во"
    r"|daudzums|kogus|mennyiség|antal|aantal|määrä|数量|zużycie"
    r"|кількість|выдано|видано|расход|витрата)(_(шт|szt|stk|ks))?",
    "equipment": r"((bus|vehicle|machine|equipment)_)?(make|model)|(vehicle|machine|equipment)_type|marka|modell"
    r"|марка|модель",
    "unit": r"units|time_unit|meter_unit|uom|jednostka|einheit",
}
OPENED = re.compile(
    r"open|start|report|creat|fail|\bin\b|откр|відкр|начал|почат|otwar|zgłosz|beginn|début|ouvert|inicio|apertura"
)
DISTANCE = re.compile(r"odo|odó|mileage|przebieg|[ck]h?il[oó]m|tacho|rida|пробег|пробіг|одометр|спидометр|спідометр")

STATUS_HEADING = re.compile(r"(\w+_)?(status|state|event|outcome|stan|zustand|статус|стан|состояние)")
FAILURE = re.compile(r"f|fail|failed|failure|broken|awaria|ausfall|ausgefallen|отказ|відмова")
SURVIVAL = re.compile(
    r"[sc]|suspended|suspension|censored|(still )?running|survived|working|in service|ok|sprawny|исправен|справний"
)

# A column that sorts rows into kinds, of which some may be neither failures nor issues.
KIND_HEADING = re.compile(
    r"(^|_)(type|kind|category|movement|typ|rodzaj|druh|tipo|вид|тип)(_|$)|(auftrags|bewegungs)art"
)
OTHER_KIND = re.compile(
    r"(planned|preventive|preventative|scheduled|inspection|pm|wartung|przegląd|то(.?\d)?|планов\w+"
    r"|(goods )?receipt|transfer|cancell?ed|wareneingang|pz|przyjęcie|приход|прихід|надходження)( maintenance)?"
)
