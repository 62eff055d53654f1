import { chromium } from 'playwright-core';
import { CHROMIUM } from './needs.js';

/** One page. `problems` has its errors, and its requests to anywhere but `origin`. */
export async function openBrowser(origin, viewport = { width: 1360, height: 820 }) {
  const browser = await chromium.launch({ executablePath: CHROMIUM });
  const [page, problems] = [await browser.newPage({ viewport }), []];
  page.setDefaultTimeout(20_000);
  page.on('pageerror', (error) => problems.push(error.message));
  page.on(
    'console',
    (message) => message.text().includes('Content Security') && problems.push(message.text()),
  );
  page.on(
    'request',
    (request) => request.url().replace('blob:', '').startsWith(origin) || problems.push(request.url()),
  );
  return { browser, page, problems };
}
