#pragma once

#include <string_view>

namespace evenphase {

// For the screen, and for A4 and Letter paper.
inline constexpr std::string_view kPageStyle = R"css(
@page { margin: 13mm 13mm 15mm; @bottom-right { content: counter(page) " / " counter(pages); font: 8pt sans-serif; color: #555 } }
* { box-sizing: border-box; -webkit-print-color-adjust: exact; print-color-adjust: exact }
body { font: 14px/1.4 system-ui, "Segoe UI", Helvetica, Arial, sans-serif; color: #1b1f24; background: #fff; max-width: 900px; margin: 24px auto; padding: 0 16px }
h1 { font-size: 1.6em; margin: 0 }
h1, p, li, td { overflow-wrap: break-word }
h2 { font-size: 1.2em; margin: 1.3em 0 .4em; border-bottom: 1px solid #1b1f24; break-after: avoid }
p, ul { margin: .4em 0 }
ul { padding-left: 1.3em }
small, .quiet { color: #555 }
small { display: block; font-weight: normal }
.phase { white-space: nowrap }
.verdict { margin: .8em 0; padding: .6em 1em; border-left: 8px solid }
.verdict strong { font-size: 1.8em; line-height: 1.15 }
.verdict p { color: #1b1f24; margin: .15em 0 0 }
.pass { color: #14632e; background: #e4f3e8 }
.fail { color: #a31515; background: #fbe5e3 }
.open { color: #4a4f57; background: #eceef1 }
td.pass, td.fail { font-weight: 600 }
table { border-collapse: collapse; width: 100%; margin: .4em 0; font-size: .92em; font-variant-numeric: tabular-nums }
caption, figcaption { text-align: left; padding: .3em 0 .1em; break-after: avoid }
th, td { padding: .14em .5em; text-align: left; vertical-align: top }
thead th { border-bottom: 1px solid #777; vertical-align: bottom }
tbody { border-bottom: 1px solid #ccc }
tr, figure, .whole, .results tbody, li { break-inside: avoid }
.n { text-align: right; white-space: nowrap }
.dense { font-size: .82em; line-height: 1.25 }
.dense td { padding: .05em .5em }
.dense tbody tr:nth-child(even) { background: #f6f7f8 }
.facts th { width: 16em; font-weight: normal; color: #555 }
.facts td { overflow-wrap: anywhere }
.pair { display: flex; gap: 2em; align-items: flex-start }
.pair > :first-child { flex: 2 }
.pair > :last-child { flex: 1 }
figure { margin: .4em 0 }
.key { white-space: nowrap; margin-right: .9em }
.key i { display: inline-block; width: .9em; height: .7em; margin-right: .3em; background: var(--ink) }
.a, .dip { --ink: #0b62a4 } .b, .swell { --ink: #d9730d } .c { --ink: #2f8a4a }
.all, .interruption { --ink: #4b3f72 } .cap, .limit { --ink: #b3191c }
.missing { --ink: #dfe2e6 } .flagged { --ink: #fdf0c8 } .valid { --ink: #8cc49d } .paper { --ink: #fff }
svg { display: block; width: 100%; height: auto }
svg text { font-size: 10px; fill: #333 }
svg .middle { text-anchor: middle } svg .end { text-anchor: end }
svg .region { font-style: italic; fill: #555 } svg .limit-label { fill: #b3191c }
svg rect, svg circle { fill: var(--ink) }
svg circle { stroke: #fff; stroke-width: .6 }
svg path { fill: none; stroke: var(--ink) }
svg .frame { fill: none; stroke: #777; stroke-width: .7 }
svg .grid { stroke: #000; stroke-opacity: .12; stroke-width: .6 }
svg .line { stroke-width: .8; stroke-linecap: square }
svg .line.a { stroke-width: 2 } svg .line.b, svg .line.all { stroke-width: 1.3 }
svg .band { fill: var(--ink); fill-opacity: .18; stroke-opacity: .4; stroke-width: .4 }
svg .limit { stroke-dasharray: 5 3 } svg .cap { stroke-width: 1.5 }
svg .hollow { fill: #fff; stroke: var(--ink); stroke-width: .8 }
svg .beyond { fill: #fbe5e3; stroke: none } svg .curve { stroke: #b3191c; stroke-width: 1.3 }
@media screen and (max-width: 700px) { table { display: block; overflow-x: auto } }
@media print { body { font-size: 9pt; max-width: none; margin: 0; padding: 0 } }
)css";

}  // namespace evenphase
