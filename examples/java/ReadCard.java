import java.util.HexFormat;
import javax.smartcardio.Card;
import javax.smartcardio.CardException;
import javax.smartcardio.CardTerminal;
import javax.smartcardio.CardTerminals;
import javax.smartcardio.CommandAPDU;
import javax.smartcardio.ResponseAPDU;
import javax.smartcardio.TerminalFactory;

/** Prints the serial number of each card. Run it with: vcard exec smcb egk -- java ReadCard.java */
public class ReadCard {
    private static final CommandAPDU READ_EF_GDO = new CommandAPDU(0x00, 0xB0, 0x82, 0x00, 256);

    public static void main(String[] arguments) {
        try {
            printSerialNumbers();
        } catch (CardException error) {
            System.err.println("ReadCard: " + error.getMessage());
            System.exit(1);
        }
    }

    private static void printSerialNumbers() throws CardException {
        CardTerminals terminals = TerminalFactory.getDefault().terminals();
        for (CardTerminal terminal : terminals.list(CardTerminals.State.CARD_PRESENT)) {
            Card card = terminal.connect("*");
            ResponseAPDU response = card.getBasicChannel().transmit(READ_EF_GDO);
            if (response.getSW() != 0x9000) {
                throw new CardException(String.format("READ BINARY answered %04X", response.getSW()));
            }
            byte[] gdo = response.getData(); // Tag 5A, a length, and the ICCSN.
            String iccsn = HexFormat.of().withUpperCase().formatHex(gdo, 2, gdo.length);
            System.out.println(terminal.getName() + ": " + iccsn);
            card.disconnect(false);
        }
    }
}
