export const STYLE = `
:root { color-scheme: light dark; --back: #fff; --panel: #f4f5f7; --line: #d8dbe0; --ink: #1b1f24; --dim: #59616c;
  --pass: #17692f; --fail: #b3202a; --warn: #855c00; --trace: #1657b0; --set: #7a3fb0; }
@media (prefers-color-scheme: dark) { :root { --back: #14171b; --panel: #1e2329; --line: #373e47; --ink: #e3e6ea; --dim: #9ba4b0;
  --pass: #62c97e; --fail: #ff8088; --warn: #e3b341; --trace: #72b2ff; --set: #c9a0f5; } }
* { box-sizing: border-box; }
body { margin: 0 auto; max-width: 1080px; padding: 20px 24px 60px; background: var(--back); color: var(--ink); font: 14px/1.45 system-ui, sans-serif; }
h1 { font-size: 22px; margin: 0 0 4px; } h2 { font-size: 17px; margin: 32px 0 8px; } h3, h4 { font-size: 14px; margin: 0 0 6px; }
small, dt, th, figcaption, .dim { color: var(--dim); font-weight: 400; } figcaption { font-size: 12px; }
a { color: var(--trace); } nav { display: flex; flex-wrap: wrap; gap: 4px 18px; padding: 8px 0; border-block: 1px solid var(--line); }
dl { display: grid; grid-template-columns: 76px 1fr; gap: 0 8px; margin: 8px 0; } dd { margin: 0; white-space: pre-wrap; }
h1, h3, h4, dd, td { overflow-wrap: anywhere; }
.verdict { font-weight: 600; white-space: nowrap; color: var(--warn); } .verdict.passed { color: var(--pass); }
.verdict.failed, .verdict.aborted, .verdict.interrupted { color: var(--fail); } .verdict.skipped { color: var(--dim); }
article { border: 1px solid var(--line); border-left: 3px solid var(--fail); padding: 12px 16px; margin: 12px 0; }
.point { margin-top: 12px; content-visibility: auto; contain-intrinsic-size: auto 420px; } .point .point { padding-left: 14px; border-left: 1px solid var(--line); }
pre { margin: 8px 0; padding: 6px 0; overflow-x: auto; background: var(--panel); font: 12px/1.5 ui-monospace, monospace; }
mark { display: block; color: inherit; font-weight: 600; background: color-mix(in srgb, var(--fail) 16%, transparent); }
.scroll { overflow-x: auto; } table { border-collapse: collapse; width: 100%; font-variant-numeric: tabular-nums; }
th, td { padding: 3px 12px 3px 0; text-align: left; vertical-align: top; border-bottom: 1px solid var(--line); }
td:first-child { overflow-wrap: normal; } .number { text-align: right; white-space: nowrap; }
input, select, button { font: inherit; padding: 3px 8px; } form { display: flex; flex-wrap: wrap; gap: 8px; align-items: center; margin-bottom: 8px; }
figure { margin: 8px 0; } .plot { width: 100%; font-size: 11px; } .plot text { fill: var(--dim); }
.plot .window { fill: var(--ink); opacity: .07; } .plot .grid { stroke: var(--line); } .plot .axis { stroke: var(--dim); }
.plot .band { fill: var(--pass); opacity: .2; } .plot .forbidden { fill: var(--fail); }
.plot .trace { fill: none; stroke: var(--trace); stroke-width: 1.2; } .plot .samples { stroke: var(--trace); stroke-width: 4; stroke-linecap: round; }
.plot .set line { stroke: var(--set); stroke-dasharray: 4 3; } .plot .set text { fill: var(--set); font-family: ui-monospace, monospace; }
.plot .culprit { fill: transparent; stroke: var(--fail); stroke-width: 2; }
`;
