import java.util.HexFormat;
import javax.smartcardio.CardChannel;
import javax.smartcardio.CardException;
import javax.smartcardio.CommandAPDU;
import javax.smartcardio.ResponseAPDU;
import javax.smartcardio.TerminalFactory;

/** Reads an eGK's EF.StatusVD after its PIN. The argument names the bug to plant; without one, it is careful. */
public class Planted {
    private static final String SELECT_HCA = "00A4040C06D27600000102";
    private static final String READ_STATUS = "00B08C0000";
    private static final String RIGHT_PIN = "002000010826123456FFFFFFFF";
    private static final String OLD_PIN = "002000010826654321FFFFFFFF";
    private static String bug;

    static class Refused extends Exception {}

    static byte[] send(CardChannel channel, String apdu, boolean checked) throws CardException, Refused {
        ResponseAPDU response = channel.transmit(new CommandAPDU(HexFormat.of().parseHex(apdu)));
        if (checked && response.getSW() != 0x9000) {
            throw new Refused();
        }
        return response.getData();
    }

    static byte[] read() throws CardException, Refused {
        CardChannel channel = TerminalFactory.getDefault().terminals().list().get(0).connect("*").getBasicChannel();
        send(channel, SELECT_HCA, true);
        try {
            send(channel, RIGHT_PIN, true);
        } catch (Refused refusal) {
            if (!bug.equals("damaged")) {
                throw refusal;
            }
            send(channel, OLD_PIN, true); // Takes any refusal for a wrong PIN.
        }
        return send(channel, READ_STATUS, !bug.equals("wrong"));
    }

    public static void main(String[] arguments) throws Exception {
        bug = arguments.length > 0 ? arguments[0] : "";
        for (int attempt = 0; attempt < 2 || bug.equals("hung"); attempt++) {
            try {
                System.out.println(HexFormat.of().formatHex(read()));
                return;
            } catch (CardException | Refused error) {
                if (bug.equals("crashed") && error instanceof CardException) {
                    throw error;
                }
                error.printStackTrace(); // A stack trace that is logged is no crash.
                Thread.sleep(10);
            }
        }
        System.exit(1);
    }
}
