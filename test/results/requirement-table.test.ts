import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'chai';
import { readRequirements } from '#src/results/requirement-table.js';
import { scratchFolder } from '../support/project.js';
import { expectRefusal } from '../support/store-model.js';
import { workbook } from '../support/workbook.js';

const CLEAN = 'ID,Text,Level\nR-1,"Hold 5 °C, “always”\nand ""well""",2\nR-2,Stop,\n';
const EXPECTED = [
  { id: 'R-1', text: 'Hold 5 °C, “always”\nand "well"', fields: { Level: '2' } },
  { id: 'R-2', text: 'Stop', fields: {} },
];
const utf16 = (text) => Buffer.from(text, 'utf16le');
const separated = (separator) => CLEAN.replace(/,(?! )/g, separator);

async function read(content, options = {}) {
  const path = join(scratchFolder(), 'r.csv');
  writeFileSync(path, content);
  const rows = await readRequirements(path, { warn: () => {}, ...options });
  return rows.map(({ id, text, fields = {} }) => ({ id, text, fields }));
}

describe('a table of requirements', () => {
  const forms = {
    'as it is': CLEAN,
    'with a byte-order mark and CRLF': `\ufeff${CLEAN.replaceAll('\n', '\r\n')}`,
    'in UTF-16 with tabs': utf16(`\ufeff${separated('\t')}`),
    'in big-endian UTF-16 without a mark': utf16(CLEAN).swap16(),
    'in windows-1252': Buffer.from(CLEAN.replace('“', '\x93').replace('”', '\x94'), 'latin1'),
    'with semicolons and a sep= line': `sep=;\n${separated(';')}`,
    'with a title, blank rows, a heading and a footer': `Requirements, revision C\n\n,,\n${CLEAN.replace('R-2', '3.1 Braking,,\n\nR-2')}Total,,2\nPage 1 of 1\n`,
    'with other headings, and spaces around cells': CLEAN.replace(
      'ID,Text',
      ' requirement_id , DESCRIPTION',
    ).replace(',"Hold', ' , "Hold'),
    'as XLSX, over two sheets beside a cover': workbook({
      Cover: [['Braking']],
      One: [
        ['Title page'],
        [],
        [null, 'Level', 'Req. No.', 'Requirement'],
        [null, 2, 'R-1', EXPECTED[0].text],
      ],
      Two: [
        ['ID', 'Text'],
        ['R-2', 'Stop'],
      ],
    }),
  };
  for (const [form, content] of Object.entries(forms))
    it(`reads the same ${form}`, async () => expect(await read(content)).to.deep.equal(EXPECTED));

  it('takes another code page and another id column when it is told', async () => {
    const content = Buffer.from('Kennung,Text\nR-1,\xe4\xe0\n', 'latin1');
    expect(await read(content, { encoding: 'windows-1251', idColumn: 'kennung' })).to.deep.equal([
      { id: 'R-1', text: 'да', fields: {} },
    ]);
  });

  const mistakes = {
    'r.csv:5: R-1 is also at': `${CLEAN}R-1,again,\n`,
    'r.csv:5: the column ID is empty': `${CLEAN},It has lost its id,\n`,
    'r.csv:5: it has more cells than the header': `${CLEAN}R-3,one, two,3\n`,
    'r.csv:5: a quote that opens here is never closed': `${CLEAN}R-3,"open\nR-4,x\n`,
    'r.csv:5: this line is not UTF-8': Buffer.concat([
      Buffer.from(CLEAN),
      Buffer.from('R-3,\xe4\n', 'latin1'),
    ]),
    'r.csv:5: it holds a NUL': `${CLEAN}R-3,\0\n`,
    'no header row with a column named ID': 'a,b\n1,2\n',
    'no requirement below its header': 'ID,Text\n',
    'sheet S, row 3: the column ID is empty': workbook({ S: [[], ['ID', 'Text'], [null, 'x']] }),
    'cannot be read as XLSX': workbook({ S: [['ID']] }).subarray(0, 60),
    'is an XLS file': Buffer.from('d0cf11e0a1b11ae1', 'hex'),
  };
  for (const [text, content] of Object.entries(mistakes))
    it(`is refused with: ${text}`, () => expectRefusal(read(content), text));
});
