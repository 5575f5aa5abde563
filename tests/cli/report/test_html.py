"""The HTML report in Chromium, against the tabular format of the same search."""

import csv
import re
import shutil
from collections import defaultdict
from dataclasses import replace

import pytest
from Bio import SeqIO
from support.reports import recorded_search, rendered, sample_records

from salign.cli.report.html_subjects import split_organism, web_record
from salign.core.texts import texts_of
from salign.db.database import database_from_records

MARKUP = '=<img src=x onerror="document.title=1"> </script><b>&amp; "quoted"'


@pytest.fixture(scope="module")
def downloads(tmp_path_factory):
    return tmp_path_factory.mktemp("downloads")


@pytest.fixture(scope="module")
def browser(downloads):
    if not (shutil.which("chromium") and shutil.which("chromedriver")):
        pytest.skip("Chromium and its driver are not installed")
    from selenium import webdriver

    options = webdriver.ChromeOptions()
    options.binary_location = shutil.which("chromium")
    offline = ["--disable-background-networking", "--disable-component-update", "--host-resolver-rules=MAP * ~NOTFOUND"]
    for flag in ["--headless", "--no-sandbox", "--disable-dev-shm-usage", "--window-size=1400,900", *offline]:
        options.add_argument(flag)
    with webdriver.Chrome(options, webdriver.ChromeService(shutil.which("chromedriver"))) as driver:
        driver.execute_cdp_cmd("Browser.setDownloadBehavior", {"behavior": "allow", "downloadPath": str(downloads)})
        yield driver


class Page:
    """A recorded blastp search, with markup in its first query's title and in its first subject's."""

    def __init__(self, browser, folder):
        run, results = recorded_search("blastp")
        queries = replace(results.queries, titles=texts_of([f"<i>id {MARKUP}", *results.queries.titles.strings()[1:]]))
        subjects = list(sample_records("proteins.fa"))
        first = results.rows["subject"][0]
        subjects[first] = replace(subjects[first], title=f"<u>id {MARKUP}")
        results = replace(results, queries=queries, subjects=database_from_records(subjects))
        (folder / "report.html").write_text(rendered("html", run._replace(title=MARKUP), results), "utf-8")
        table = rendered("6 qseqid sseqid bitscore qcovs slen pident qstart qend qlen sstart send sseq", run, results)
        self.hsps = [line.split("\t") for line in table.splitlines()]
        self.hits = defaultdict(list)
        for hsp in self.hsps:
            self.hits[hsp[0], hsp[1]].append(hsp)
        self.browser = browser
        browser.get((folder / "report.html").as_uri())

    def find(self, selector):
        return self.browser.find_elements("css selector", selector)

    def texts(self, selector):
        script = "return Array.from(document.querySelectorAll(arguments[0]), (each) => each.textContent)"
        return self.browser.execute_script(script, selector)

    def download(self, button, path):
        from selenium.webdriver.support.wait import WebDriverWait

        path.unlink(missing_ok=True)
        self.find(f"button[name={button}]")[0].click()
        WebDriverWait(self.browser, 60, 0.05).until(lambda _: path.exists() and path.stat().st_size)
        return path


@pytest.fixture
def page(browser, tmp_path):
    yield Page(browser, tmp_path)
    assert browser.get_log("browser") == []


def test_titles_stay_text_and_nothing_is_loaded(page):
    assert page.browser.title == "salign blastp report"
    assert page.find("img, b, i, u, [src], link") == []
    assert page.texts("h2")[0] == f"<i>id {MARKUP}"
    assert (page.texts("#q1 td.subject")[0], page.texts("#q1 td.about")[0]) == ("<u>id", MARKUP)


def test_the_overview_and_the_first_table_share_the_first_screen(page):
    assert page.texts("#overview summary") == ["3 queries, 2 with hits"]
    names = page.texts("#overview td.query")
    counts = [str(sum(query == name for query, _ in page.hits)) for name in names]
    assert page.texts("#overview td:nth-child(3)") == counts
    assert "No hits found" in page.texts("#q3")[0]
    assert page.find("#q1 tbody tr")[0].rect["y"] < page.browser.execute_script("return innerHeight") * 2 / 3


def test_sorting_and_bars(page):
    hsps = [hsp for hsp in page.hsps if hsp[0] == "<i>id"]
    width = page.find("#q1 td.picture div")[0].rect["width"]
    bars = [page.find(f'#q1 .picture a[href="#q1-{rank}-1"]')[0] for rank in (1, 2)]
    shares = [(int(hsp[7]) - int(hsp[6]) + 1) / int(hsp[8]) for hsp in hsps[:2]]
    assert [bar.rect["width"] / width for bar in bars] == pytest.approx(shares, abs=0.01)
    assert bars[0].get_attribute("class") == "score-4" and float(hsps[0][2]) >= 200

    lengths = sorted(int(hit[0][4]) for (query, _), hit in page.hits.items() if query == "<i>id")
    for order in (lengths[::-1], lengths):
        page.find("#q1 th.length")[0].click()
        assert page.texts("#q1 td.length") == [f"{length:,}" for length in order]

    assert not page.find("#q1-2 pre")[0].is_displayed()
    bars[1].click()
    assert f"Score = {hsps[1][2]} bits" in page.find("#q1-2 pre")[0].text


def test_the_table_downloads_as_it_is_filtered(page, downloads):
    def downloaded():
        with open(page.download("table", downloads / "salign-subjects.csv"), encoding="utf-8-sig") as file:
            return list(csv.DictReader(file))

    rows = downloaded()
    assert [(row["query"], row["subject"]) for row in rows] == list(page.hits)
    assert rows[0]["description"] == "'" + MARKUP
    for row, hsps in zip(rows, page.hits.values(), strict=True):
        assert [row["query_cover"], row["length"]] == hsps[0][3:5]
        assert float(row["total_score"]) == pytest.approx(sum(float(hsp[2]) for hsp in hsps), abs=len(hsps))

    middle = sorted(float(row["identity"]) for row in rows)[len(rows) // 2]
    page.find("input[name=identity]")[0].send_keys(str(middle))
    assert downloaded() == [row for row in rows if float(row["identity"]) >= middle] != rows
    page.find("input[name=identity]")[0].clear()
    page.find("input[name=words]")[0].send_keys(rows[1]["organism"].upper())
    assert rows[1] in downloaded() and rows[0] not in downloaded()
    assert page.texts("#overview td.subject a:first-child")[0] == rows[1]["subject"]


def test_the_aligned_sequences_download(page, downloads):
    records = SeqIO.parse(page.download("sequences", downloads / "salign-aligned.fasta"), "fasta")
    expected = [(f"{hsp[1]}:{hsp[9]}-{hsp[10]}", hsp[11].replace("-", "")) for hsp in page.hsps]
    assert [(record.id, str(record.seq)) for record in records] == expected


def test_the_parameters_leave_out_what_changes_no_row(salign):
    search = ["search", "-q", "seq:MKWVTFISLL", "-d", "seq:MKWVTFISLL", "--outfmt", "html", "--composition", "none"]
    report = salign(*search, "--evalue", "1e-3", "--threads", 1).stdout
    assert "<dt>evalue</dt><dd>0.001</dd>" in report and "<dt>composition</dt><dd>none</dd>" in report
    assert report == salign(*search, "--evalue", "1e-3", "--threads", 2).stdout


def test_the_taxonomy_goes_before_the_title(salign, tmp_path):
    (tmp_path / "nodes.dmp").write_text("1\t|\t1\t|\tno rank\t|\n562\t|\t1\t|\tspecies\t|\n")
    (tmp_path / "names.dmp").write_text("562\t|\tEscherichia coli\t|\t\t|\tscientific name\t|\n")
    (tmp_path / "map").write_text("a 562\n")
    subjects = "seq:>a x [Old name]\nMKWVTFISLL\n>b y [Vibrio cholerae]\nMKWVTFISLL"
    taxa = ["--taxonomy", tmp_path, "--taxid-map", tmp_path / "map"]
    assert salign("makedb", subjects, "-o", tmp_path / "db", *taxa).status == 0
    report = salign("search", "-q", "seq:MKWVTFISLL", "-d", tmp_path / "db", "--outfmt", "html").stdout
    assert sorted(re.findall('class="organism" title="(.*?)"', report)) == ["Escherichia coli", "Vibrio cholerae"]


@pytest.mark.parametrize(
    ("description", "parts"),
    [
        ("Lipase OS=Bacillus sp. (strain X) OX=1409 GN=lip PE=1 SV=2", ("Lipase", "Bacillus sp. (strain X)")),
        ("Lipase n=12 Tax=Bacillus TaxID=1386 RepID=LIP_BACSU", ("Lipase", "Bacillus")),
        ("superoxide dismutase [Mn] [[Clostridium] scindens]", ("superoxide dismutase [Mn]", "[Clostridium] scindens")),
        ("MULTISPECIES: lipase [Bacillus]", ("MULTISPECIES: lipase", "Bacillus")),
        ("16S [organism=Vibrio cholerae] [strain=O395]", ("16S [strain=O395]", "Vibrio cholerae")),
        ("superoxide dismutase [Cu-Zn]", ("superoxide dismutase [Cu-Zn]", "")),
        ("[gene=thrL] [protein=leader peptide]", ("[gene=thrL] [protein=leader peptide]", "")),
    ],
)
def test_organisms_in_titles(description, parts):
    assert split_organism(description) == parts


@pytest.mark.parametrize(
    ("name", "is_protein", "ending"),
    [
        ("sp|P0A7G6|RECA_ECOLI", True, "uniprotkb/P0A7G6/entry"),
        ("A0A0G2JT76", True, "uniprotkb/A0A0G2JT76/entry"),
        ("UniRef90_P0A7G6", True, "uniref/UniRef90_P0A7G6"),
        ("WP_000963143.1", True, "protein/WP_000963143.1"),
        ("gi|386593590|ref|NC_017625.1|", False, "nuccore/NC_017625.1"),
        ("U00096.3", False, "nuccore/U00096.3"),
        ("NODE_1_length_98", False, None),
        ("PROKKA_000001", True, None),
    ],
)
def test_links_to_records(name, is_protein, ending):
    record = web_record(name, is_protein)
    assert record[1].endswith("/" + ending) if ending else record is None
