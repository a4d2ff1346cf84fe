"""`sunbell draw`"""

import sys
import time
from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from sunbell.cli.eclipse import shadow_time
from sunbell.cli.options import (
    At,
    DeltaT,
    LimbOption,
    Place,
    Year,
    takes_place,
    this_year,
)
from sunbell.eclipses.local import next_eclipses
from sunbell.eclipses.syzygies import BODIES
from sunbell.eclipses.worldwide import GlobalEclipse
from sunbell.errors import InputError, suggest
from sunbell.plan.listings.catalogue import UTC_ZONE, eclipse_on, seen_from
from sunbell.plan.listings.period import parse_option
from sunbell.plan.listings.solar_year import SolarYear
from sunbell.plan.sites import Sites
from sunbell.settings.values.numbers import parse_bearing, parse_number
from sunbell.settings.values.times import parse_clock, parse_date
from sunbell.sky.dial import Face, Hours

draw = typer.Typer(
    help="Draw a picture as SVG.\n\nExample: sunbell draw year --lat 41.39 --lon 2.17 -o year.svg",
    rich_markup_mode=None,
)

Output = Annotated[
    Path, typer.Option("--output", "-o", metavar="FILE", help="An .svg file, or - for stdout.")
]
EclipseDate = Annotated[
    str | None, typer.Option("--date", metavar="DATE", help="Default: the site's next eclipse.")
]


@draw.command()
@takes_place
def year(place: Place, output: Output, year: Year = None) -> None:
    """The year's days and nights, with the rules.

    Example: sunbell draw year --lat 69.65 --lon 18.96 --tz Europe/Oslo -o year.svg
    """
    from sunbell.draw.year import year_chart

    save(year_chart(SolarYear(one_site(place), this_year(year))), output)


@draw.command()
@takes_place
def curve(
    place: Place,
    output: Output,
    curve_name: Annotated[
        str | None,
        typer.Argument(metavar="[CURVE]", help="Default: the first light's, or else daylight."),
    ] = None,
    year: Year = None,
) -> None:
    """A light's curve through a day in each season.

    Example: sunbell draw curve daylight --lat 48.14 --lon 11.58 --tz Europe/Berlin -o curve.svg
    """
    from sunbell.draw.curve import curve_chart

    site = one_site(place)
    curves = site[0].curves
    if (name := curve_name) is None:
        used = (device.settings.curve for device in site[0].devices)
        name = next(filter(None, used), "daylight")
    if name not in curves:
        raise InputError(f"there is no curve {name!r}; {suggest(name, curves)}")
    save(curve_chart(site, name, this_year(year)), output)


@draw.command()
@takes_place
def sunpath(
    place: Place,
    output: Output,
    year: Year = None,
    window: Annotated[
        str | None, typer.Option(metavar="NAME", help="Draw the view out of this window instead.")
    ] = None,
) -> None:
    """The Sun's paths, the skyline and the windows.

    Example: sunbell draw sunpath --lat 41.39 --lon 2.17 -o sunpath.svg
    """
    from sunbell.draw import sunpath as picture
    from sunbell.draw.window_view import window_view

    if window is None:
        save(picture.sunpath(SolarYear(one_site(place), this_year(year))), output)
    else:
        save(window_view(one_site(place), window), output)


@draw.command()
@takes_place
def analemma(
    place: Place,
    output: Output,
    year: Year = None,
    clock: Annotated[str, typer.Option("--time", metavar="HH:MM", help="Standard time.")] = "12:00",
) -> None:
    """The Sun at one clock time through the year.

    Example: sunbell draw analemma --lat 41.39 --lon 2.17 --time 09:00 -o analemma.svg
    """
    from sunbell.draw import solar_time

    clock_s = parse_option("--time", clock, parse_clock)
    save(solar_time.analemma(SolarYear(one_site(place), this_year(year)), clock_s), output)


@draw.command("equation-of-time")
@takes_place
def equation_of_time(place: Place, output: Output, year: Year = None) -> None:
    """The equation of time and its two parts.

    Example: sunbell draw equation-of-time --lat 41.39 --lon 2.17 -o equation.svg
    """
    from sunbell.draw import solar_time

    save(solar_time.equation_of_time(SolarYear(one_site(place), this_year(year))), output)


@draw.command()
@takes_place
def sundial(
    place: Place,
    output: Output,
    face: Annotated[
        Face | None,
        typer.Option(
            "--plane", case_sensitive=False, help="Default: horizontal; with --facing, vertical."
        ),
    ] = None,
    facing: Annotated[
        str | None, typer.Option(metavar="DEG", help="Or a point such as SW.")
    ] = None,
    tilt: Annotated[str | None, typer.Option(metavar="DEG", help="0 is level, 90 a wall.")] = None,
    hours: Annotated[Hours, typer.Option(case_sensitive=False)] = Hours.SOLAR,
    gnomon_mm: Annotated[str | None, typer.Option(metavar="MM", help="The tip's height.")] = None,
    year: Year = None,
) -> None:
    """A sundial and its gnomon, to print at true scale.

    Example: sunbell draw sundial --lat 41.39 --lon 2.17 --facing 200 --hours clock -o dial.svg
    """
    from sunbell.draw.sundial import Sheet

    site = one_site(place)
    plane = (face or (Face.HORIZONTAL if facing is None else Face.VERTICAL)).plane(
        site[0].settings.latitude
    )
    if facing is not None:
        plane = replace(plane, facing_deg=parse_option("--facing", facing, parse_bearing))
    if tilt is not None:
        plane = replace(
            plane,
            tilt_deg=parse_option("--tilt", tilt, lambda t: parse_number(t, 0, 180, "degrees")),
        )
    height_mm = None
    if gnomon_mm is not None:
        height_mm = parse_option(
            "--gnomon-mm", gnomon_mm, lambda t: parse_number(t, 5, 48, "millimetres")
        )
    save(Sheet(SolarYear(site, this_year(year)), plane, hours, height_mm).svg(), output)


@draw.command("eclipse-map")
@takes_place
def eclipse_map(
    place: Place,
    output: Output,
    day: EclipseDate = None,
    at: At = None,
    delta_t: DeltaT = None,
    limb: LimbOption = None,
) -> None:
    """Where on Earth an eclipse is seen. A site is optional.

    Example: sunbell draw eclipse-map --date 2027-08-02 -o map.svg
    """
    from sunbell.draw import eclipse_map as picture

    sites = place.sites(delta_t, limb, needs_site=False)
    scale = sites.observer.scale
    found = _chosen_eclipse(day, sites)
    save(picture.eclipse_map(found, scale, sites, shadow_time(found, at, sites)), output)


@draw.command("eclipse-view")
@takes_place
def eclipse_view(
    place: Place,
    output: Output,
    day: EclipseDate = None,
    animate: Annotated[bool, typer.Option("--animate", help="Make it move.")] = False,
    delta_t: DeltaT = None,
    limb: LimbOption = None,
) -> None:
    """An eclipse as the site sees it, and where to look.

    Example: sunbell draw eclipse-view --lat 41.39 --lon 2.17 --date 2028-01-26 -o view.svg
    """
    from sunbell.draw import eclipse_view as picture

    site = one_site(place, delta_t, limb)
    found = _chosen_eclipse(day, site)
    if not (seen := seen_from(found, site)):
        raise InputError(
            f"the eclipse of {found.date} is not seen from {site[0].name}; "
            "`sunbell eclipses` lists those that are"
        )
    save(picture.eclipse_view(seen[0][1], site, animate), output)


def one_site(place: Place, delta_t: str | None = None, limb: str | None = None) -> Sites:
    sites = place.sites(delta_t, limb)
    if len(sites) > 1:
        raise InputError(f"the settings have {len(sites):,} sites; choose one with --site")
    return sites


def save(svg: str, output: Path) -> None:
    if str(output) == "-":
        sys.stdout.write(svg)
    elif output.suffix.lower() != ".svg":
        raise InputError(f'-o = "{output}": pictures are SVG, so end the name with .svg')
    else:
        try:
            output.write_text(svg, encoding="utf-8")
        except OSError as error:
            raise InputError(f"cannot write {output}: {error.strerror}; choose another") from None
        print(f"Wrote {output}")


def _chosen_eclipse(day: str | None, sites: Sites) -> GlobalEclipse:
    scale = sites.observer.scale
    if day is not None:
        zone = sites[0].zone if len(sites) == 1 else UTC_ZONE
        return eclipse_on(parse_option("--date", day, parse_date), scale, zone)
    coming = [
        e for body in BODIES for e in next_eclipses(body, sites.observer[:1], time.time()) if e
    ]
    if not coming:
        raise InputError("--date is missing; give the eclipse's date, or a site")
    return eclipse_on(min(eclipse.date for eclipse in coming), scale)
