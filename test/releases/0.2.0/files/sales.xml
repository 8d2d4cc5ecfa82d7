<sales>
<sale id="1"><day>31.01.2026</day><amount>1.234,50</amount></sale>
<sale id="2"><day>01.02.2026</day><amount>7,25</amount></sale>
<sale id="3"><day>02.02.2026</day><amount>-1,25</amount></sale>
<sale id="4"><day>13.02.2026</day><amount>2,75</amount></sale>
<sale id="4"><day>14.02.2026</day><amount>3,75</amount></sale>
<sale id="5"><day>never</day><amount>4,75</amount></sale>
<sale id="6"><day>15.02.2026</day><amount>10,75</amount></sale>
</sales>
