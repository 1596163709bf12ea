"""The words of column names, by meaning. They are in lower case and have no accents."""


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


UNITS = _words("""
quantity quantities qty qnty qte qtd qtde qta units demand pcs pieces menge anzahl stuck stueck
stk stuckzahl quantite cantidad cant unidades piezas quantidade aantal stuks quantita pezzi antal
ilosc adet miktar jumlah kuantitas количество 数量 销量 銷量 個数 수량""")
SOLD = _words("""
sold demand absatz verkauft vendu vendus vendue vendues vendida vendidas vendido vendidos venduti
verkocht terjual usage consumption consumed verbrauch consumo issued dispensed""")
SALES = _words("""
sales sale volume shipped shipments ventes vente ventas venta vendas venda vendite verkauf
verkaufe verkoop продажи""")
VAGUE = _words("orders ordered value values amount count cnt items y actual actuals")
PACKS = _words("boxes cases cartons bottles packs pallets bags kg kilos tons tonnes litres liters")
LATER = _words("""
ship shipped shipping shipment delivery delivered fulfilled dispatch dispatched sent due paid
payment received receipt promised required requested expected estimated closed liefer versand
livraison entrega envio consegna""")
"""What follows a sale."""

MONEY = _words("""
revenue turnover money amt dollars dollar usd eur euro euros gbp inr rs brl rmb subtotal gmv spent
umsatz betrag montant importe ingresos valor receita faturamento importo omzet bedrag сумма
金额 金額 销售额""")
PRICE = _words("""
price prices cost costs cogs msrp mrp rate preis prix precio preco prezzo prijs harga цена 单价
単価""")
CODE = _words("id no nr num number code key ref nummer numero codigo cod codice nbr 编号 编码")
NAME = _words("name title description desc bezeichnung nom nombre nome naam nama descricao 名称")
DOCUMENT = _words("""
order transaction trans txn receipt ticket invoice bill basket document doc row bon beleg rechnung
bestell bestellung auftrag facture commande factura pedido fatura ordine 订单""")
PERSON = _words("""
customer customers client cliente kunde kunden member user buyer cashier employee staff rep person
salesperson manager contact gender sex age email phone address zip postal postcode card""")
MEASURE = _words("""
stock inventory forecast returns returned refund refunded cancelled canceled cumulative cum ytd hand
balance budget flag discount tax vat profit margin income fee freight percent percentage pct ratio
rating score temperature temp humidity cpi unemployment weight latitude longitude lat lon promo
promotion onpromotion holiday open weekend normalized normalised min max reorder lead lag rabatt
bestand remise descuento desconto estoque available availability onhand remaining opening closing
beginning ending backordered backorder backlog safety threshold planned predicted previous prior
lost waste wasted damaged produced""")
NOT_NOW = _words("target plan last next received ly py")
"""Beside a word for quantities, these say that it is not the period's sales."""
STATE = _words("status payment method mode currency priority note notes comment uom weather")

PRODUCT = _words("""
sku item product part article artikel material produkt produit producto produto prodotto articulo
articolo artigo lineitem prod produk barang товар артикул 商品 产品 品名""")
BARCODE = _words("sku asin ean upc gtin barcode plu isbn")
GROUP = _words("""
category cat subcategory line family group type class dept department brand make model variant
flavour flavor categoria categorie kategorie warengruppe gruppe familia marca marke modelo""")
SHOP = _words("""
series unique store shop location branch warehouse outlet site depot plant filiale lager magasin
tienda sucursal loja filial negozio winkel 门店""")
AREA = _words("region country state city market territory channel land pays pais regiao ciudad")

DATE = _words("date datum fecha data tarih tanggal дата 日期 日付")
TIME = DATE | _words("ds dt timestamp datetime time period periode periodo t index")
SALE_EVENT = SALES | _words("""
order ordered created sold purchase purchased transaction invoice bestell auftrag rechnung commande
pedido compra ordine""")
ASIDE = _words("""
birth dob expiry expiration expires launch release updated modified cancelled canceled refunded
return signup joined registration since opened export exported printed""")
"""Dates that are not those of a sale at all."""
CALENDAR = {
    "year": _words("year yr yyyy jahr annee ano anio anno jaar rok yil tahun год 年"),
    "quarter": _words("quarter qtr quartal trimestre kwartaal квартал"),
    "month": _words("month mth mnth monat mois mes mese maand miesiac bulan месяц 月"),
    "week": _words("week wk woche kw semaine semana settimana неделя"),
    "day": _words("day tag jour dia giorno dag день 日"),
}
CLOCK = _words("hour hr minute weekday dow season daypart stunde uhrzeit heure hora wochentag")
FILLER = _words("of the per each unit total net gross fiscal calendar iso is at on in de da do del")

YES = _words("1 1.0 true t yes y wahr ja vrai oui sí si sim verdadero")
NO = _words("0 0.0 false f no n falsch nein faux non não falso")

STATUS = _words("status statut estado stato situacao orderstatus")
SORT = _words("type kind typ art tipo state measure metric scenario version action event")
MOVEMENT = DOCUMENT | _words("movement entry record posting buchung bewegung")
"""Beside a word of `SORT`, these name a column that says what each row is."""
UNDONE = _words("""
cancel cancelled canceled cancellation void voided return returns returned refund refunds refunded
rejected declined storno storniert retoure ruckgabe gutschrift annule annulee retour rembourse
cancelado cancelada anulado anulada devolucion devuelto devolucao devolvido annullato reso
geannuleerd""")
NEGATION = _words("not no non nicht partial partially partly")
FORESEEN = _words("forecast budget plan planned target prognose prevision")
NO_SALE = FORESEEN | _words("""
receipt receipts purchase purchases restock transfer adjustment scrap waste stock inventory quote
wareneingang einkauf achat compra""")
SURELY_SALE = SOLD | (SALES - {"volume"}) | _words("actual actuals issue shipment ist")
GOES_AHEAD = _words("""
order ordered invoice invoiced complete completed delivered fulfilled unfulfilled dispatched paid
closed open pending processing process confirmed approved resolved done ok new active""")
"""What a row may be and still be demand."""

KNOWN = frozenset().union(
    *(UNITS, SOLD, SALES, VAGUE, LATER, MONEY, PRICE, CODE, NAME, DOCUMENT, PERSON, MEASURE, STATE),
    *(PRODUCT, BARCODE, GROUP, SHOP, AREA, TIME, SALE_EVENT, ASIDE, CLOCK, FILLER),
    *CALENDAR.values(),
)
HEADS = _words("quantity qty menge datum nummer preis price umsatz betrag")
"""Words that give their meaning to any compound that ends in them."""
