import { expect } from 'chai';
import { strFromU8, strToU8, unzipSync, zipSync } from 'fflate';
import { readSheets } from '#src/table/workbook.js';
import { rejection } from '../support/async.js';
import { workbook } from '../support/workbook.js';

const SHEET = 'xl/worksheets/sheet1.xml';

function edited(from, to) {
  const files = unzipSync(workbook({ One: [['a', 'b']] }));
  const sheet = strToU8(strFromU8(files[SHEET]).replace(from, to));
  return readSheets(Buffer.from(zipSync({ ...files, [SHEET]: sheet })), 'a.xlsx');
}

describe('a workbook', () => {
  it('is read with an empty cell that is only styled, however far away', async () => {
    expect((await edited('</row>', '<c r="XFD1" s="1"/></row>'))[0].cells).to.deep.equal([['a', 'b']]);
  });

  const REFUSED = {
    'r="XFD99999"': 'spans 99999 rows and 16384 columns',
    "\n r = 'XFD99999'": 'spans 99999 rows and 16384 columns',
    'r="unsigned1"': 'is damaged after row 1',
    'r="</is>B1"': 'is damaged after row 1',
  };
  for (const [reference, words] of Object.entries(REFUSED)) {
    it(`is refused before a grid is made for a cell at ${reference.trim()}`, async () => {
      expect((await rejection(edited('r="B1"', reference))).message).to.include(words);
    });
  }
});
