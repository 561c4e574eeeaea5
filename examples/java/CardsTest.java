import static org.junit.jupiter.api.Assertions.assertEquals;
import static org.junit.jupiter.api.Assertions.assertFalse;
import static org.junit.jupiter.api.Assertions.assertThrows;
import static org.junit.jupiter.api.Assertions.assertTrue;

import java.io.ByteArrayInputStream;
import java.net.URI;
import java.net.http.HttpClient;
import java.net.http.HttpRequest;
import java.net.http.HttpResponse;
import java.nio.charset.Charset;
import java.util.HexFormat;
import java.util.zip.GZIPInputStream;
import javax.smartcardio.CardChannel;
import javax.smartcardio.CardException;
import javax.smartcardio.CardTerminal;
import javax.smartcardio.CommandAPDU;
import javax.smartcardio.ResponseAPDU;
import javax.smartcardio.TerminalFactory;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;

/**
 * A JUnit 5 suite that steers vcard over HTTP and reads the cards through PC/SC. The holders are fictitious.
 * Run it with: vcard exec smcb --slots 2 --web --trust -- mvn test
 */
class CardsTest {
    private static final HttpClient HTTP = HttpClient.newHttpClient();
    private static final String READ_SERIAL_NUMBER = "00B0820000";
    private static final String PIN_STATUS = "80200001";
    private static final String RIGHT_PIN = "002000010826123456FFFFFFFF";
    private static final String WRONG_PIN = "002000010826000000FFFFFFFF";

    @BeforeEach
    void reset() throws Exception {
        vcard("POST", "/api/reset", "");
    }

    @Test
    void startsWithAnSmcbAndAnEmptySlot() throws Exception {
        String serialNumber = HexFormat.of().formatHex(send(connect(0), READ_SERIAL_NUMBER).getData(), 2, 12);
        assertTrue(vcard("GET", "/api/status", "").contains(serialNumber));
        assertFalse(reader(1).isCardPresent());
    }

    @Test
    void readsThePatientsName() throws Exception {
        vcard("PUT", "/api/slots/1/card", """
            {"card": "egk", "settings": {"last_name": "M\u00fcller"}}""");
        CardChannel egk = connect(1);
        send(egk, "00A4040C06D27600000102");
        byte[] file = send(egk, "00B08100000000").getData(); // EF.PD: two bytes of length, then gzip.
        byte[] xml = new GZIPInputStream(new ByteArrayInputStream(file, 2, file.length - 2)).readAllBytes();
        assertTrue(new String(xml, Charset.forName("ISO-8859-15")).contains(">M\u00fcller<"));
    }

    @Test
    void aWrongPinCostsATry() throws Exception {
        assertEquals(0x63C2, send(connect(0), WRONG_PIN).getSW());
    }

    @Test
    void theRightPinOpensTheCard() throws Exception {
        CardChannel smcb = connect(0);
        assertEquals(0x63C3, send(smcb, PIN_STATUS).getSW());
        send(smcb, RIGHT_PIN);
        assertEquals(0x9000, send(smcb, PIN_STATUS).getSW());
    }

    @Test
    void aBlockedCardTakesNoPin() throws Exception {
        vcard("PUT", "/api/slots/0/card", """
            {"card": "smcb", "settings": {"pin_state": "blocked"}}""");
        assertEquals(0x6983, send(connect(0), RIGHT_PIN).getSW());
    }

    @Test
    void aFaultStrikesOnce() throws Exception {
        vcard("POST", "/api/slots/0/faults", """
            {"kind": "status", "value": "6581", "on": "READ BINARY"}""");
        CardChannel smcb = connect(0);
        assertEquals(0x6581, send(smcb, READ_SERIAL_NUMBER).getSW());
        assertEquals(0x9000, send(smcb, READ_SERIAL_NUMBER).getSW());
    }

    @Test
    void aCardThatIsPulledAfterAWrongPinHasSpentTheTry() throws Exception {
        vcard("POST", "/api/slots/0/faults", """
            {"kind": "pull-after", "on": "VERIFY"}""");
        CardChannel smcb = connect(0);
        assertThrows(CardException.class, () -> send(smcb, WRONG_PIN));
        vcard("PUT", "/api/slots/0/card", "{}");
        assertEquals(0x63C2, send(connect(0), PIN_STATUS).getSW());
    }

    @Test
    void anEjectedCardIsGone() throws Exception {
        assertTrue(reader(0).isCardPresent());
        vcard("DELETE", "/api/slots/0/card", "");
        assertFalse(reader(0).isCardPresent());
    }

    @Test
    void theExchangesAreThisTestsAndHideThePin() throws Exception {
        assertFalse(vcard("GET", "/api/exchanges", "").contains("VERIFY"));
        send(connect(0), RIGHT_PIN);
        String exchanges = vcard("GET", "/api/exchanges", "");
        assertTrue(exchanges.contains("PIN.SMC") && exchanges.contains("0020000108****************"));
    }

    @Test
    void aRevocationLastsUntilTheReset() throws Exception {
        vcard("POST", "/api/trust/revoke", """
            {"slot": 0, "reason": "keyCompromise"}""");
        assertTrue(vcard("GET", "/api/status", "").contains("keyCompromise"));
        assertFalse(vcard("POST", "/api/reset", "").contains("keyCompromise"));
    }

    /** Sends a request to vcard, and returns its answer as JSON text. */
    private static String vcard(String method, String path, String json) throws Exception {
        HttpRequest request = HttpRequest.newBuilder(URI.create(System.getenv("VCARD_WEB_URL") + path))
            .header("Authorization", "Bearer " + System.getenv("VCARD_WEB_TOKEN"))
            .method(method, HttpRequest.BodyPublishers.ofString(json))
            .build();
        HttpResponse<String> response = HTTP.send(request, HttpResponse.BodyHandlers.ofString());
        assertEquals(200, response.statusCode(), response.body());
        return response.body();
    }

    private static CardTerminal reader(int slot) throws CardException {
        return TerminalFactory.getDefault().terminals().list().get(slot);
    }

    private static CardChannel connect(int slot) throws CardException {
        return reader(slot).connect("*").getBasicChannel();
    }

    private static ResponseAPDU send(CardChannel card, String apdu) throws CardException {
        return card.transmit(new CommandAPDU(HexFormat.of().parseHex(apdu)));
    }
}
