export { type AskPasskey, guardWithPasskey, passkeyProvider } from './passkey.ts';
export type { AskPin } from './pin.ts';
export type { Transport } from './piv/apdu.ts';
export { PivCard, SLOTS } from './piv/card.ts';
export { readManagementKey } from './piv/management.ts';
export { generateOnPiv, pivHandle, pivProvider, writeToPiv } from './piv/provider.ts';
export { openUsb, USB_FILTERS } from './piv/usb.ts';
