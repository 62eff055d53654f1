/** Link types, by the numbers that pcap and pcapng share. */
export const ETHERNET = 1;

/** `typeAt` is where its header has the EtherType. Without one, the IP version tells. */
export interface LinkLayer {
  readonly bytes: number;
  readonly typeAt?: number;
}

const RAW_IP: LinkLayer = { bytes: 0 };
const BSD_LOOPBACK: LinkLayer = { bytes: 4 };

export const LINK_LAYERS: ReadonlyMap<number, LinkLayer> = new Map([
  [ETHERNET, { bytes: 14, typeAt: 12 }],
  [113, { bytes: 16, typeAt: 14 }], // Linux SLL
  [276, { bytes: 20, typeAt: 0 }], // Linux SLL2
  ...[0, 108].map((type) => [type, BSD_LOOPBACK] as const),
  ...[12, 14, 101, 228, 229].map((type) => [type, RAW_IP] as const),
]);

const NAMES: Readonly<Record<number, string>> = {
  6: 'Token Ring',
  9: 'PPP',
  10: 'FDDI',
  104: 'Cisco HDLC',
  105: 'IEEE 802.11',
  127: 'IEEE 802.11 with radiotap',
  147: 'USER0',
  187: 'Bluetooth HCI',
  189: 'USB',
  192: 'PPI',
  195: 'IEEE 802.15.4',
  197: 'ERF',
  220: 'USB',
  227: 'SocketCAN',
  239: 'NFLOG',
  249: 'USBPcap',
};

export function describeUnsupported(linkType: number): string {
  const name = NAMES[linkType] === undefined ? '' : ` (${NAMES[linkType]})`;
  return `link type ${linkType}${name} is not supported; Ethernet, Linux SLL and SLL2, raw IP and BSD loopback are`;
}
