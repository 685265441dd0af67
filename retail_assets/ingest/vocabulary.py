"""The columns of each input table, and the headers that retailers give them, best first.

Headers are compared in lower case, without spaces, punctuation or accents.
"""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

CellKind = Literal["text", "date", "number", "flag", "size", "driver", "key"]


@dataclass(frozen=True)
class InputField:
    """A column that we read: the kind of its cells, and its known headers. A key is compared but never shown."""

    kind: CellKind
    headers: tuple[str, ...]


@dataclass(frozen=True)
class Input:
    """A kind of input file. It needs one field of each group in `needs`; `stems` are how its name may start."""

    name: str
    stems: tuple[str, ...]
    fields: Mapping[str, InputField]
    needs: tuple[tuple[str, ...], ...]
    drivers: bool = False


def _field(kind: CellKind, *headers: str) -> InputField:
    return InputField(kind, tuple(" ".join(headers).split()))


DATE = _field(
    "date",
    "date salesdate saledate transactiondate businessdate tradingdate businessday orderdate invoicedate receiptdate",
    "calendardate datesold solddate soldat day weekstart weekstartdate weekstarting weekbeginning weekbegin",
    "weekbegindate weekcommencing wc weekof weekstartingdate startofweek weekenddate weekending weekendingdate",
    "weekended endofweek wkend wkending wkenddate weekdate createdat datetime timestamp transactiondatetime",
    "transactiontime transactiontimestamp ordertime orderdatetime purchasedate txndate trandate transdate dateofsale",
    "postingdate documentdate billdate datecreated createddate processedat datum verkaufsdatum belegdatum fecha",
    "fechaventa jour datedevente data dato dt ds isoweek yearweek week wk calendarweek kw woche kalenderwoche semana",
    "semaine periodstart periodend periodending period weekend we time dayofmonth dia giorno dag dd month monat mes",
)
DAY_OF_MONTH = ("day", "dayofmonth", "tag", "jour", "dia", "giorno", "dag", "dd", "date")
WEEK_ENDING = re.compile(r"(week|wk|period)end|endof|^we$|wochenende|findesemaine")
SKU = _field(
    "text",
    "sku lineitemsku productvariantsku variantsku productsku itemsku skuid skucode skunumber skuno sellersku stockcode",
    "productcode itemcode articlecode productid itemid articleid itemnumber itemno itemnbr itemnum productnumber",
    "productno articlenumber articleno artno partnumber partno upc upcid upccode ean eancode ean13 gtin barcode plu",
    "asin variantid prodid prodcode productkey artikelnummer artikelnr artnr artikelcode codearticle codeproduit",
    "codigo codigoproducto codice codicearticolo referencia reference code product item article artikel produkt",
    "produit producto articulo articolo produto material customlabel",
)
NAME = _field(
    "text",
    "name lineitemname productname itemname producttitle articlename skuname productdescription itemdescription",
    "itemtitle",
    "description skudescription articledescription productdesc itemdesc desc descr title item product article",
    "bezeichnung artikelbezeichnung artikelname artikel designation libelle descripcion descrizione omschrijving",
)
STORE = _field(
    "text",
    "store storeid storecode storenumber storeno storenbr storenum storekey shop shopid shopcode shopno branch",
    "branchid branchcode branchno outlet outletid outletcode location locationid locationcode site siteid sitecode",
    "storename shopname branchname outletname locationname poslocationname poslocation storelocation sitename filiale",
    "filialnummer filialnr standort magasin tienda sucursal negozio loja winkel filiaal butik",
)
CATEGORY = _field(
    "text",
    "category productcategory itemcategory categoryname categoryid categorycode cat producttype productgroup",
    "itemgroup subcategory commodity department dept departmentname deptid family productfamily class warengruppe",
    "kategorie categorie categoria famille rayon",
)
UNITS = _field(
    "number",
    "units lineitemquantity netitemssold netquantity netunits netqty unitssold unitsales salesunits soldunits quantity",
    "qty quantitysold qtysold soldqty soldquantity salesqty saleqty salesquantity itemssold itemquantity itemqty",
    "totalunits totalquantity totalqty totalunitssold weeklyunits unitcount transactionqty quantityordered",
    "orderedquantity orderquantity orderqty qtyordered unitsordered quantitypurchased productquantity salesvolume",
    "sold pieces pcs movement move menge anzahl stuck stueck absatz verkaufsmenge quantite qte cantidad unidades",
    "quantita quantidade aantal antal volume",
)
PRICE = _field(
    "number",
    "price lineitemprice unitprice sellingprice sellprice salesprice saleprice priceperunit pricepaid paidprice",
    "actualprice netprice netunitprice unitsellingprice itemprice productprice priceeach avgprice averageprice",
    "avgunitprice averageunitprice avgsellingprice averagesellingprice asp aur shelfprice currentprice unitretail",
    "preis einzelpreis verkaufspreis stuckpreis vk vkpreis prix prixunitaire prixdevente precio preciounitario pvp",
    "prezzo preco prijs pris soldfor",
)
REVENUE = _field(
    "number",
    "revenue netsales netrevenue netsalesamount netamount salesamount saleamount salesamt salesvalue",
    "salesrevenue salesdollars dollarsales valuesales turnover spend linetotal lineamount linevalue",
    "extendedprice extprice totalrevenue totalsales sales weeklysales totalprice totalamount totalvalue",
    "takings umsatz nettoumsatz erlos betrag gesamtpreis chiffredaffaires montant importe ventas ingresos",
    "omzet fatturato amount total dollars",
)
REGULAR_PRICE = (
    "listprice regularprice baseprice normalprice fullprice originalprice standardprice regprice everydayprice"
)
COST = _field(
    "number",
    "cost unitcost costprice costperunit costperitem costeach itemcost productcost purchaseprice buyprice buyingprice",
    "landedcost averagecost avgcost standardcost defaultunitcost supplyprice wholesalecost wholesaleprice",
    "einkaufspreis ek ekpreis kosten prixdachat cout coste costo custo inkoopprijs",
)
PROMO = _field(
    "flag",
    "promo promotion onpromo onpromotion ispromo ispromotion promoflag promotionflag promoind promoindicator promoted",
    "deal ondeal onsale offer onoffer aktion promocion promozione",
)
ON_HAND = (
    "stock onhand stockonhand soh closingstock endingstock endstock endinginventory closinginventory inventory",
    "stocklevel inventorylevel qtyonhand quantityonhand unitsonhand onhandqty onhandunits stockqty stockunits",
    "stockquantity inventoryquantity inventoryqty unitsinstock bestand lagerbestand existencias voorraad",
)
TAX_RATE = _field(
    "number",
    "taxrate vatrate gstrate taxratepct vatratepct taxpct vatpct gstpct taxpercent vatpercent mwstsatz mwstpct",
    "steuersatz ustsatz tauxtva tauxdetva tvapct btwtarief btwpct ivapct tipoiva aliquotaiva momssats",
)
FACINGS = _field("number", "facings facing currentfacings numberoffacings numfacings")

# Promotion support: 0 where a week does not say. Other drivers, such as the weather, are then unknown.
SUPPORT = re.compile(
    r"(is_|on_|has_|in_)?(feature[d]?|feat|display(ed)?|tpr(_only)?|coupon|ad|advert(ised|ising)?|flyer|leaflet"
    r"|circular|mailer|end_?cap|campaign)(_flag|_ind|_share)?"
)
CONDITIONS = re.compile(r"(is_|public_|school_)?holiday(_flag)?|(avg_|mean_)?temp(erature)?|rain(fall)?")

SALES = Input(
    "sales",
    ("sales",),
    {
        "date": DATE,
        "sku": SKU,
        "store": STORE,
        "units": UNITS,
        "price": PRICE,
        "revenue": REVENUE,
        "gross": _field("number", "grosssales grossrevenue grossamount bruttoumsatz"),
        "discount": _field(
            "number", "lineitemdiscount discounts discountamount linediscount discountvalue", "itempromotiondiscount"
        ),
        "cost": COST,
        "total_cost": _field("number", "totalcost cogs costofgoodssold costofgoods costofsales linecost extendedcost"),
        "promo": PROMO,
        "list_price": _field("number", REGULAR_PRICE, "lineitemcompareatprice compareatprice wasprice normalpreis"),
        "stock": _field("number", *ON_HAND),
        "facings": FACINGS,
        "category": CATEGORY,
        "name": NAME,
        "variant": _field("text", "pricepointname productvarianttitle varianttitle variationname"),
        "status": _field("text", "financialstatus orderstatus transactionstatus paymentstatus status"),
        "cancelled": _field("flag", "cancelledat canceledat cancelled canceled iscancelled voided isvoid void"),
        "event": _field("text", "eventtype transactiontype linetype saletype"),
        "currency": _field("text", "currency currencycode wahrung"),
        "year": _field("text", "isoyear year yr jahr annee ano anno jaar"),
        "date_month": _field("text", "month monat mes mois mese maand mm"),
        "tax_rate": TAX_RATE,
        "tax_amount": _field(
            "number",
            "lineitemtax itemtax linetax tax taxes taxamount salestax totaltax vat vatamount gst gstamount mwst ust",
            "steuer tva iva btw moms",
        ),
        # The same money again, with or without tax.
        "other_price": PRICE,
        "other_revenue": _field("number", *REVENUE.headers, "totalcollected grandtotal"),
        "order_id": _field(
            "key",
            "orderid ordernumber orderno ordername order amazonorderid transactionid receiptid receiptnumber receiptno",
            "receipt invoiceid invoiceno invoicenumber invoice bestellnummer",
        ),
        "order_discount": _field(
            "number",
            "orderdiscount orderdiscountamount cartdiscount cartdiscountamount discounttotal totaldiscount",
            "totaldiscounts coupondiscount couponamount",
        ),
        "order_tax": _field("number", "ordertax ordertaxamount ordertotaltax ordertotaltaxamount"),
        "order_shipping": _field("number", "ordershipping ordershippingamount"),
        "order_total": _field("number", "ordertotal ordertotalamount"),
        "order_subtotal": _field("number"),
    },
    needs=(("date",), ("sku", "name"), ("units",), ("price", "revenue", "gross")),
    drivers=True,
)

# In Shopify's orders these headers are the whole order's, not the line's.
SHOPIFY_ORDER = {
    "name": "order_id",
    "discountamount": "order_discount",
    "subtotal": "order_subtotal",
    "taxes": "order_tax",
    "shipping": "order_shipping",
    "total": "order_total",
}

PRODUCTS = Input(
    "products",
    ("products", "product"),
    {
        "sku": _field("text", *(header for header in SKU.headers if header not in NAME.headers), "id", *SKU.headers),
        "name": NAME,
        "category": CATEGORY,
        "brand": _field("text", "brand brandname brandid manufacturer vendor make marke hersteller marque marca"),
        "cost": COST,
        "price": _field("number", "price", REGULAR_PRICE, *PRICE.headers, "retailprice variantprice retail"),
        "size": _field("size", "size productsize packsize unitsize netcontent contents inhalt"),
        "price_group": _field("text", "pricegroup pricefamily priceline linegroup preisgruppe"),
        "exit_date": _field("date", "exitdate outdate enddate endofseason seasonend delistdate endoflife sellbydate"),
        "salvage": _field("number", "salvage salvagevalue salvageprice residualvalue restwert"),
        "case_pack": _field("number", "casepack casesize caseqty casequantity unitspercase packqty ordermultiple"),
        "width": _field("number", "width productwidth facingwidth unitwidth packwidth breite largeur ancho"),
        "depth": _field("number", "depth productdepth unitdepth packdepth tiefe profondeur length"),
        "height": _field("number", "height productheight unitheight packheight hohe hauteur alto"),
        "weight": _field("number", "weight productweight unitweight gewicht poids peso"),
        "min_facings": _field("number", "minfacings minfacing minimumfacings facingsmin"),
        "max_facings": _field("number", "maxfacings maxfacing maximumfacings facingsmax"),
        "facings": FACINGS,
        "shelf": _field("text", "shelf currentshelf shelfid shelfname shelfnumber shelfno"),
        "max_stack": _field("number", "maxstack maximumstack stack"),
        "tax_rate": TAX_RATE,
        "key_item": _field("flag", "keyitem iskeyitem kvi iskvi keyvalueitem knownvalueitem eckartikel"),
        "supplier": _field(
            "text",
            "supplier suppliername supplierid suppliercode supplierno vendorname vendorid vendorcode defaultvendorname",
            "lieferant fournisseur proveedor fornitore leverancier",
        ),
        "lead_days": _field("number", "leaddays leadtimedays leadtimeindays leadtime deliverydays lieferzeit"),
        "min_order": _field(
            "number", "minorder minimumorder moq minorderqty minorderquantity minimumorderquantity mindestbestellmenge"
        ),
        "shelf_life_days": _field("number", "shelflifedays shelflifeindays shelflife lifedays haltbarkeit"),
        "shelf_capacity": _field("number", "shelfcapacity maxstock maximumstock"),
    },
    needs=(("sku",),),
)

STORES = Input(
    "stores",
    ("stores", "store"),
    {
        "store": _field("text", *STORE.headers, "id"),
        "zone": _field("text", "zone pricezone pricingzone zoneid zonename preiszone"),
        "market": _field("text", "market marketid marketname markt"),
    },
    needs=(("store",),),
)

STOCK = Input(
    "stock",
    ("stock", "stocks", "inventory"),
    {
        "date": _field("date", "date stockdate countdate snapshotdate inventorydate asof asofdate", *DATE.headers),
        "sku": SKU,
        "store": _field("text", *STORE.headers, "warehouse"),
        "units": _field("number", "units", *ON_HAND, "quantity qty available instock currentquantity count menge"),
    },
    needs=(("sku",), ("units",)),
)

OPEN_ORDERS = Input(
    "open_orders",
    ("open_orders", "open-orders", "open orders", "openorders", "open_order"),
    {
        "date": _field(
            "date", "arrives arrival arrivaldate eta due duedate expected expecteddate deliverydate", *DATE.headers
        ),
        "sku": SKU,
        "store": _field("text", *STORE.headers, "warehouse"),
        "units": _field("number", "units openqty outstanding onorder", *UNITS.headers),
    },
    needs=(("sku",), ("units",), ("date",)),
)

SHELVES = Input(
    "shelves",
    ("shelves", "shelf"),
    {
        "store": STORE,
        "category": CATEGORY,
        "shelf": _field("text", "shelf shelfid shelfname shelfnumber shelfno level"),
        "length": _field("number", "length shelflength width shelfwidth totalwidth lange breite"),
        "depth": _field("number", "depth shelfdepth totaldepth tiefe"),
        "height": _field("number", "height shelfheight totalheight clearance hohe"),
        "max_weight": _field("number", "maxweight maximumweight weightlimit maxunitweight"),
        "min_weight": _field("number", "minweight minimumweight minunitweight"),
    },
    needs=(("category",), ("length",)),
)

_DATED = {"date": _field("date", *DATE.headers, "startdate effectivedate validfrom"), "sku": SKU, "store": STORE}
_PRICED = (("date",), ("sku",), ("price",))

PLANNED = Input(
    "planned",
    ("planned",),
    _DATED
    | {
        "price": _field("number", "price promoprice promotionprice dealprice offerprice plannedprice", *PRICE.headers),
        "promo": PROMO,
    },
    needs=(("date",), ("sku",)),
    drivers=True,
)
FUNDING = Input(
    "funding",
    ("funding",),
    {
        "sku": SKU,
        "from": _field("date", "from start startdate fromdate datefrom validfrom starts begin von"),
        "to": _field("date", "to end enddate todate dateto validto until validuntil ends bis"),
        "per_unit": _field("number", "perunit fundingperunit amountperunit unitfunding funding allowance scanback"),
    },
    needs=(("sku",), ("from",), ("to",), ("per_unit",)),
)
COMPETITORS = Input(
    "competitors",
    ("competitors", "competitor"),
    _DATED | {"price": _field("number", "competitorprice compprice rivalprice", *PRICE.headers)},
    needs=_PRICED,
)
OVERRIDES = Input(
    "overrides",
    ("overrides", "override"),
    _DATED | {"price": _field("number", "overrideprice newprice fixedprice", *PRICE.headers)},
    needs=_PRICED,
)
# Named on the command line, and so not among the project's inputs.
PRICE_LIST = Input(
    "prices", (), {"sku": SKU, "store": STORE, "price": OVERRIDES.fields["price"]}, needs=(("sku",), ("price",))
)

INPUTS = {
    kind.name: kind
    for kind in (SALES, PRODUCTS, STORES, STOCK, OPEN_ORDERS, SHELVES, PLANNED, FUNDING, COMPETITORS, OVERRIDES)
}
